// The map itself: moving it, drawing groups of shapes, and finding the shapes under the pointer.

const SLOW_FRAME_MS = 50;
const CLICK_SLACK_PX = 5;
const clamp = (value, lowest, highest) => Math.max(lowest, Math.min(highest, value));

/** Which part of the plane is seen. `scale` is in pixels per unit of the map. */
class Camera {
  x = 0;
  y = 0;
  scale = 1;
  width = 1;
  height = 1;
  left(x) {
    return this.width / 2 + (x - this.x) * this.scale;
  }
  top(y) {
    return this.height / 2 - (y - this.y) * this.scale;
  }

  bounds(marginPx) {
    const [across, up] = [this.width, this.height].map((side) => (side / 2 + marginPx) / this.scale);
    return { west: this.x - across, east: this.x + across, south: this.y - up, north: this.y + up };
  }

  fit({ west, east, south, north }) {
    const span = Math.max((east - west) / this.width, (north - south) / this.height);
    Object.assign(this, { x: (west + east) / 2, y: (south + north) / 2, scale: span ? 0.88 / span : 2 });
  }
}

function boundsOf(pool, shapes, bounds = { west: Infinity, east: -Infinity, south: Infinity, north: -Infinity }) {
  for (const shape of shapes) {
    bounds.west = Math.min(bounds.west, pool.west[shape]);
    bounds.east = Math.max(bounds.east, pool.east[shape]);
    bounds.south = Math.min(bounds.south, pool.south[shape]);
    bounds.north = Math.max(bounds.north, pool.north[shape]);
  }
  return bounds;
}

const overlaps = (pool, shape, { west, east, south, north }) =>
  pool.east[shape] >= west && pool.west[shape] <= east && pool.north[shape] >= south && pool.south[shape] <= north;

class MapCanvas {
  camera = new Camera();
  groups = [];
  selected = null;
  background = null;

  constructor(canvas, onDraw) {
    Object.assign(this, { canvas, onDraw, pen: canvas.getContext("2d") });
    const isResized = () => canvas.clientWidth !== this.camera.width || canvas.clientHeight !== this.camera.height;
    new ResizeObserver(() => isResized() && this.redraw()).observe(canvas);
  }

  /** Show all of these layers. The map stays whole when its frame changes, until the reader moves it. */
  frame(layers, backdrop) {
    this.extent = layers.reduce((bounds, layer) => boundsOf(layer.pool, layer.shapes, bounds), undefined);
    const inView = ({ pool, shapes }) => shapes.filter((shape) => overlaps(pool, shape, this.extent)).length;
    const count = Math.max(...[...layers, ...backdrop].map(inView));
    const { west, east, south, north } = this.extent;
    this.spacing = Math.max(east - west, north - south, 1e-9) / Math.sqrt(count);
    this.isLocated = layers[0].pool.located;
    this.isWhole = true;
  }

  showAll() {
    this.isWhole = true;
    this.redraw();
  }

  /** Centre on a shape, near enough to tell it from its neighbours. */
  visit(layer, row) {
    const near = Math.max(this.camera.scale, 110 / this.spacing);
    this.camera.fit(boundsOf(layer.pool, [layer.shapes[row]]));
    this.camera.scale = layer.pool.dimensions[layer.shapes[row]] ? Math.min(this.camera.scale, near) : near;
    this.isWhole = false;
    this.redraw();
  }

  pan(rightPx, downPx) {
    this.camera.x -= rightPx / this.camera.scale;
    this.camera.y += downPx / this.camera.scale;
    this.moved();
  }

  /** Zoom, keeping the place under a pixel where it is. */
  zoom(factor, left = this.camera.width / 2, top = this.camera.height / 2) {
    const { camera } = this;
    const scale = clamp(camera.scale * factor, this.wholeScale / 8, this.wholeScale * 4000);
    const shift = 1 / camera.scale - 1 / scale;
    camera.x += (left - camera.width / 2) * shift;
    camera.y -= (top - camera.height / 2) * shift;
    camera.scale = scale;
    this.moved();
  }

  /** While a large map moves, its last picture is shifted. It is drawn afresh once it rests. */
  moved() {
    this.isWhole = false;
    if (!this.last) return this.redrawSoon();
    const { picture, camera: before } = this.last;
    const { west, north } = before.bounds(0);
    const factor = this.camera.scale / before.scale;
    this.clear();
    this.pen.drawImage(
      picture,
      this.camera.left(west),
      this.camera.top(north),
      before.width * factor,
      before.height * factor,
    );
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.redraw(), 150);
  }

  redrawSoon() {
    cancelAnimationFrame(this.request);
    this.request = requestAnimationFrame(() => this.redraw());
  }

  clear() {
    this.pen.globalAlpha = 1;
    this.pen.clearRect(0, 0, this.camera.width, this.camera.height);
  }

  redraw() {
    if (!this.extent || !this.canvas.clientWidth) return;
    const started = performance.now();
    this.resize();
    this.background?.draw(this.pen, this.camera);
    for (const group of this.groups) if (!(group.isBackdrop && this.background)) this.drawGroup(group);
    if (this.selected) this.drawSelection();
    this.last = null;
    if (this.groups.some((group) => group.rows.length > 5000) || performance.now() - started > SLOW_FRAME_MS) {
      const picture = element("canvas", { width: this.canvas.width, height: this.canvas.height });
      picture.getContext("2d").drawImage(this.canvas, 0, 0);
      this.last = { picture, camera: Object.assign(new Camera(), this.camera) };
    }
    this.onDraw();
  }

  resize() {
    const { canvas, camera } = this;
    const density = Math.max(devicePixelRatio, 1.5); // Enough for print, too.
    Object.assign(camera, { width: canvas.clientWidth, height: canvas.clientHeight });
    Object.assign(canvas, { width: Math.round(camera.width * density), height: Math.round(camera.height * density) });
    this.pen.scale(density, density);
    const whole = Object.assign(new Camera(), camera);
    whole.fit(this.extent);
    if (this.isLocated) whole.scale = Math.min(whole.scale, 2.5); // A few houses are shown with their neighbours.
    this.wholeScale = whole.scale;
    if (this.isWhole) Object.assign(camera, whole);
    // Marks and lines thin out where features crowd.
    this.radius = clamp(0.13 * this.spacing * camera.scale, 0.7, 6);
    this.widthFactor = clamp(this.radius / 2.8, 0.35, 1.2);
  }

  drawGroup({ layer: { pool, shapes }, look, rows }) {
    const { pen, camera } = this;
    const seen = camera.bounds(12);
    const radius = look.isLarge ? 9 : this.radius * (look.size ?? 1);
    setPen(pen, look, this.widthFactor);
    if (this.radius < 1.2) {
      // From afar, dashes and round ends are smaller than a pixel and slow to draw.
      Object.assign(pen, { lineCap: "butt", lineJoin: "bevel", globalAlpha: pen.globalAlpha * (look.dash ? 0.5 : 1) });
      pen.setLineDash([]);
    }
    for (const row of rows) {
      const shape = shapes[row];
      if (!overlaps(pool, shape, seen)) continue;
      const dimension = pool.dimensions[shape];
      const size = camera.scale * Math.max(pool.east[shape] - pool.west[shape], pool.north[shape] - pool.south[shape]);
      if (dimension === 0 || (dimension === 2 && size < 3)) {
        this.drawMark(pool, shape, look, dimension ? Math.min(radius, 1.3) : radius);
      } else if (dimension === 1 && size < 1.5 && pen.lineWidth < 2) {
        this.drawMark(pool, shape, look, Math.max(size, pen.lineWidth) / 2);
      } else {
        this.trace(pool, shape, this.shiftOf(look));
        if (dimension === 1) pen.stroke();
        else this.fillArea(look);
      }
    }
  }

  drawMark(pool, shape, look, radius) {
    const { pen, camera } = this;
    const left = camera.left((pool.west[shape] + pool.east[shape]) / 2);
    const top = camera.top((pool.south[shape] + pool.north[shape]) / 2);
    if (radius < 1.5) return pen.fillRect(left - radius, top - radius, 2 * radius, 2 * radius);
    pen.beginPath();
    traceMark(pen, look.mark, left, top, radius);
    if (radius > 3.5) this.outline("#fff", look.isLarge ? 4 : 1.5);
    pen.fill();
    if (look.isLarge) this.outline("#1d2730", 1.2);
  }

  fillArea(look) {
    this.pen.fill("evenodd");
    if (look.border) this.outline(look.colour, look.border);
  }

  outline(colour, width) {
    const { pen } = this;
    pen.save();
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: 0.85 });
    pen.stroke();
    pen.restore();
  }

  shiftOf(look) {
    return (look.shift ?? 0) * this.widthFactor;
  }

  trace(pool, shape, shift = 0) {
    const { pen, camera } = this;
    pen.beginPath();
    for (let path = pool.firstPath[shape]; path < pool.firstPath[shape + 1]; path++) {
      const first = pool.firstPoint[path];
      pen.moveTo(camera.left(pool.x[first]) + shift, camera.top(pool.y[first]) + shift);
      for (let point = first + 1; point < pool.firstPoint[path + 1]; point++) {
        pen.lineTo(camera.left(pool.x[point]) + shift, camera.top(pool.y[point]) + shift);
      }
    }
  }

  drawSelection() {
    const { pen, camera } = this;
    const { pool, shapes } = this.selected.layer;
    const shape = shapes[this.selected.row];
    const isLine = pool.dimensions[shape] === 1;
    setPen(pen, { colour: "#000", width: isLine ? 11 : 2, opacity: isLine ? 0.3 : 1 });
    pen.beginPath();
    if (pool.dimensions[shape]) this.trace(pool, shape);
    else pen.arc(camera.left(pool.west[shape]), camera.top(pool.south[shape]), this.radius + 6, 0, 2 * Math.PI);
    pen.stroke();
  }

  /** The features at a pixel, the nearest first. Marks go before the lines that end in them, and zones last. */
  featuresAt(left, top) {
    const { camera } = this;
    const [x, y] = [
      camera.x + (left - camera.width / 2) / camera.scale,
      camera.y - (top - camera.height / 2) / camera.scale,
    ];
    const reach = (CLICK_SLACK_PX + 10) / camera.scale;
    const near = { west: x - reach, east: x + reach, south: y - reach, north: y + reach };
    const found = [];
    for (const { layer, look, rows } of this.groups.filter((group) => !group.isBackdrop)) {
      const shift = this.shiftOf(look) / camera.scale;
      for (const row of rows) {
        const shape = layer.shapes[row];
        if (!overlaps(layer.pool, shape, near)) continue;
        const body = [look.isLarge ? 10 : this.radius + 1, 0, 1][layer.pool.dimensions[shape]];
        const distance = distanceTo(layer.pool, shape, x - shift, y + shift) * camera.scale - body;
        if (distance <= CLICK_SLACK_PX) found.push({ layer, row, rank: distance + (look.border ? 100 : 0) });
      }
    }
    return found.sort((one, other) => one.rank - other.rank);
  }
}

/** From a place to the nearest part of a shape: zero inside an area. */
function distanceTo(pool, shape, x, y) {
  let nearest = Infinity;
  let isInside = false;
  for (let path = pool.firstPath[shape]; path < pool.firstPath[shape + 1]; path++) {
    const last = pool.firstPoint[path + 1] - 1;
    for (let point = pool.firstPoint[path]; point <= last; point++) {
      const next = Math.min(point + 1, last);
      const [toX, toY] = [x - pool.x[point], y - pool.y[point]];
      const [alongX, alongY] = [pool.x[next] - pool.x[point], pool.y[next] - pool.y[point]];
      const share = clamp((toX * alongX + toY * alongY) / (alongX ** 2 + alongY ** 2) || 0, 0, 1);
      nearest = Math.min(nearest, Math.hypot(toX - share * alongX, toY - share * alongY));
      if (pool.y[point] > y !== pool.y[next] > y && toX < (toY * alongX) / alongY) isInside = !isInside;
    }
  }
  return isInside && pool.dimensions[shape] === 2 ? 0 : nearest;
}
