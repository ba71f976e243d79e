// The background map. Nothing is requested until the reader switches it on.

const EARTH_RADIUS_M = 6378137;
const WORLD_M = 2 * Math.PI * EARTH_RADIUS_M;
// OpenStreetMap's servers refuse pages that are opened from a file, since those send no referrer.
const TILE_SOURCE = location.protocol.startsWith("http")
  ? {
      address: (zoom, column, row) => `https://tile.openstreetmap.org/${zoom}/${column}/${row}.png`,
      credit: "© OpenStreetMap contributors",
    }
  : {
      address: (zoom, column, row) =>
        `https://sgx.geodatenzentrum.de/wmts_topplus_open/tile/1.0.0/web_grau/default/WEBMERCATOR/${zoom}/${row}/${column}.png`,
      credit: `TopPlusOpen © BKG (${new Date().getFullYear()}), dl-de/by-2-0`,
    };

class Background {
  constructor(onLoad, onFailure) {
    this.tile = once((address) => element("img", { onload: onLoad, onerror: onFailure, src: address }));
  }

  draw(pen, camera) {
    const zoom = Math.max(0, Math.min(18, Math.round(Math.log2((WORLD_M * camera.scale) / 256))));
    const side = WORLD_M / 2 ** zoom;
    const { west, east, south, north } = camera.bounds(0);
    const index = (metres) => Math.max(0, Math.min(2 ** zoom - 1, Math.floor((WORLD_M / 2 + metres) / side)));
    pen.globalAlpha = 0.6;
    for (let column = index(west); column <= index(east); column++) {
      for (let row = index(-north); row <= index(-south); row++) {
        const image = this.tile(TILE_SOURCE.address(zoom, column, row));
        const [left, top] = [camera.left(column * side - WORLD_M / 2), camera.top(WORLD_M / 2 - row * side)];
        if (image.complete && image.naturalWidth)
          pen.drawImage(image, left, top, side * camera.scale, side * camera.scale);
      }
    }
  }
}
