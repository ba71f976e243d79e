// Moving the map by mouse, touch and keyboard.

function listenToPointers(map, onClick) {
  const { canvas } = map;
  const pointers = new Map();
  let travelled = 0;
  const spread = ([one, other]) => Math.hypot(one.offsetX - other.offsetX, one.offsetY - other.offsetY) || 1;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    if (event.isTrusted) canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event);
    travelled = pointers.size > 1 ? Infinity : 0;
  });
  canvas.addEventListener("pointermove", (event) => {
    const [last, before] = [pointers.get(event.pointerId), [...pointers.values()]];
    if (!last) return;
    pointers.set(event.pointerId, event);
    const [right, down] = [event.clientX - last.clientX, event.clientY - last.clientY];
    travelled += Math.hypot(right, down);
    map.pan(right / pointers.size, down / pointers.size);
    if (pointers.size === 2) map.zoom(spread([...pointers.values()]) / spread(before), event.offsetX, event.offsetY);
  });
  for (const end of ["pointerup", "pointercancel"])
    canvas.addEventListener(end, (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("click", (event) => {
    if (travelled <= CLICK_SLACK_PX) onClick(map.featuresAt(event.offsetX, event.offsetY));
  });
  canvas.addEventListener("dblclick", (event) => map.zoom(2, event.offsetX, event.offsetY));
}

function listenToWheelAndKeys(map) {
  // A reader who scrolls down the page is not caught by the map on the way.
  let pageWheeled = -Infinity;
  addEventListener("wheel", (event) => event.defaultPrevented || (pageWheeled = event.timeStamp), { passive: true });
  map.canvas.addEventListener(
    "wheel",
    (event) => {
      if (event.timeStamp - pageWheeled < 500) return;
      event.preventDefault();
      map.zoom(2 ** clamp(-event.deltaY / (event.deltaMode ? 8 : 250), -1, 1), event.offsetX, event.offsetY);
    },
    { passive: false },
  );
  const moves = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
  const zooms = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };
  map.canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || !(event.key in moves || event.key in zooms)) return;
    event.preventDefault();
    if (event.key in moves) map.pan(...moves[event.key]);
    else map.zoom(zooms[event.key]);
  });
}
