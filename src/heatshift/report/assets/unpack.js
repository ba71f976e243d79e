// Reads what packing.py wrote. A block is unpacked when a view first needs it.

const mapData = JSON.parse(byId("map-data").textContent);

/** A function that works out its answer once for each argument. */
function once(work) {
  const answers = new Map();
  return (key) => answers.get(key) ?? answers.set(key, work(key)).get(key);
}

async function inflate(block) {
  const text = atob(mapData.blocks[block]);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

const numbersOf = once(async (block) => {
  const planes = await inflate(block);
  const count = planes.length / 8;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < 8; plane++) {
    for (let i = 0; i < count; i++) bytes[8 * i + plane] = planes[plane * count + i];
  }
  return new Float64Array(bytes.buffer);
});

const textsOf = once(async (block) => JSON.parse(new TextDecoder().decode(await inflate(block))));

/** Running sums, after a leading zero. */
const sumsOf = once(async (block) => {
  const steps = await numbersOf(block);
  const sums = new Float64Array(steps.length + 1);
  for (let i = 0; i < steps.length; i++) sums[i + 1] = sums[i] + steps[i];
  return sums;
});

const valuesOf = async (block) => (await sumsOf(block)).subarray(1);

/** Shape s has the paths from firstPath[s] to firstPath[s + 1], and path p likewise its points. */
const poolOf = once(async (number) => {
  const packed = mapData.pools[number];
  const [dimensions, firstPath, firstPoint, stepsX, stepsY] = await Promise.all([
    numbersOf(packed.dimensions),
    sumsOf(packed.paths),
    sumsOf(packed.points),
    valuesOf(packed.x),
    valuesOf(packed.y),
  ]);
  const x = stepsX.map((steps) => packed.origin[0] + steps * packed.step);
  const y = stepsY.map((steps) => packed.origin[1] + steps * packed.step);
  const [west, east, south, north] = [1, -1, 1, -1].map((sign) => dimensions.map(() => sign * Infinity));
  for (let shape = 0; shape < dimensions.length; shape++) {
    for (let point = firstPoint[firstPath[shape]]; point < firstPoint[firstPath[shape + 1]]; point++) {
      west[shape] = Math.min(west[shape], x[point]);
      east[shape] = Math.max(east[shape], x[point]);
      south[shape] = Math.min(south[shape], y[point]);
      north[shape] = Math.max(north[shape], y[point]);
    }
  }
  return { located: packed.located, dimensions, firstPath, firstPoint, x, y, west, east, south, north };
});

/** A column with `at(row)`, which gives null where there is no value. */
async function unpackColumn(column) {
  if ("numbers" in column) {
    const numbers = await numbersOf(column.numbers);
    const divisor = 10 ** column.decimals;
    return { ...column, at: (row) => (Number.isFinite(numbers[row]) ? numbers[row] / divisor : null) };
  }
  const [codes, texts] = await Promise.all([valuesOf(column.codes), textsOf(column.texts)]);
  return { ...column, at: (row) => texts[codes[row]] ?? null };
}

const unpackLayer = once(async (layer) => {
  const [pool, shapes, ...columns] = await Promise.all([
    poolOf(layer.pool),
    valuesOf(layer.shapes),
    ...(layer.columns ?? []).map(unpackColumn),
  ]);
  const column = (name) => columns.find((each) => each.name === name)?.at ?? (() => null);
  return { ...layer, pool, shapes, columns, column };
});
