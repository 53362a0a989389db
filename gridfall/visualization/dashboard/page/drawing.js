// From a grid and a frame to what the map draws, in pixels.
import { amount } from "./shared.js";
import { Space, arrow, circle, outageLook, pie, point, sign, square, triangle } from "./shapes.js";

const MOST_NAMES = 220;
const ARROWS = { light: 4.6, medium: 6, heavy: 7.6, over: 10 };
const AROUND = [-1, -3, 1, 3, -2, 2, 0, 4].map((eighth) => (eighth * Math.PI) / 4);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const largest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

export const zoomed = (camera, factor) => ({ ...camera, zoom: clamp(camera.zoom * factor, 0.7, 200) });

/** Where everything lies for this camera. `em` is the size of the text. */
export function project(grid, camera, width, height, em) {
  const extent = [0, 1].map((axis) => largest(grid.places.map((place) => place[axis])));
  const fits = [width - 5 * em, height - 4 * em].map((room, axis) => Math.max(room, 50) / (extent[axis] || 1e-9));
  const fit = Math.min(...fits, 12 * em / grid.spacing);
  const scale = fits.map((own) => camera.zoom * Math.min(own, fit * (grid.geographic ? 1 : 1.45)));
  const spacing = Math.sqrt(scale[0] * scale[1]) * Math.min(grid.spacing, 1.5 / Math.sqrt(grid.buses.length));
  const u = clamp(spacing / 68, 0.42, em / 15);
  const busUnit = Math.min(u, Math.max(spacing / 48, 0.22)); // in a crowd, the lines come first
  const inView = (x1, y1, x2, y2) =>
    Math.max(x1, x2) > -30 && Math.min(x1, x2) < width + 30 && Math.max(y1, y2) > -30 && Math.min(y1, y2) < height + 30;

  const biggest = largest(grid.installed) || 1;
  const buses = grid.places.map(([east, south], index) => {
    const x = width / 2 + (east - extent[0] / 2 - camera.x) * scale[0];
    const y = height / 2 + (south - extent[1] / 2 - camera.y) * scale[1];
    const plant = grid.installed[index] > 0;
    const r = busUnit * (plant ? 6 + 9 * Math.sqrt(grid.installed[index] / biggest) : grid.load[index] ? 4.8 : 3.2);
    return { index, x, y, r: Math.round(10 * r) / 10, plant, seen: inView(x, y, x, y), ways: [] };
  });
  const lines = grid.ends.map(([start, end], index) => {
    const [a, b] = [buses[start], buses[end]];
    const length = Math.hypot(b.x - a.x, b.y - a.y) || 1e-9;
    const [dx, dy] = [(b.x - a.x) / length, (b.y - a.y) / length];
    const [side, bend] = [grid.lanes[index] * 9.5 * u, Math.min(16 * u, length / 3)];
    const [x1, y1] = [a.x - dy * side, a.y + dx * side];
    const via = side ? `${point(x1 + dx * bend, y1 + dy * bend)} ${point(x1 + dx * (length - bend), y1 + dy * (length - bend))} ` : "";
    a.ways.push(Math.atan2(dy, dx));
    b.ways.push(Math.atan2(-dy, -dx));
    return {
      index, start, end, x1, y1, dx, dy, length,
      x: x1 + (dx * length) / 2, y: y1 + (dy * length) / 2,
      d: `M${point(a.x, a.y)}L${via}${point(b.x, b.y)}`, seen: inView(a.x, a.y, b.x, b.y),
    };
  });
  const seen = (item) => item.seen;
  return { grid, width, height, em, u, scale, spacing, buses, lines, seenBuses: buses.filter(seen), seenLines: lines.filter(seen) };
}

/** The buses and the lines between them, to be drawn with a broad pen. */
function territory(scene, inside) {
  const dots = scene.seenBuses.filter((bus) => inside(bus.index)).map((bus) => `M${point(bus.x, bus.y)}h0`);
  return dots.join("") + scene.seenLines.filter((line) => inside(line.start) && inside(line.end)).map((line) => line.d).join("");
}

/** Spots around a bus for a label, those farthest from its lines first. */
function spotsAround(bus, gap, halfWidth, halfHeight) {
  const crowding = (angle) => Math.round(5 * largest(bus.ways.map((way) => 1 + Math.cos(way - angle))) ** 3);
  return AROUND.map((angle) => [crowding(angle), angle]).sort((a, b) => a[0] - b[0]).map(([, angle]) => [
    bus.x + Math.cos(angle) * (gap + 1.15 * halfWidth) + Math.round(Math.cos(angle)) * 0.1 * halfWidth,
    bus.y + Math.sin(angle) * (gap + 1.3 * halfHeight),
  ]);
}

/** What no frame changes: zones, the symbols of the buses, and their names. */
export function backdrop(scene) {
  const { grid, em, u, seenBuses } = scene;
  const room = new Space(scene.width, scene.height);
  const zones = grid.zones.map(({ name, outline }, index) => {
    const own = scene.buses.filter((bus) => grid.zone[bus.index] === index);
    const corners = outline.map((bus) => point(scene.buses[bus].x, scene.buses[bus].y));
    const [x, y] = ["x", "y"].map((axis) => own.map((bus) => bus[axis]).sort((a, b) => a - b));
    const middle = (sorted) => sorted[sorted.length >> 1];
    const text = `Zone ${name}`;
    const heights = corners.length ? [y.at(-1) + 0.8 * em] : [0, 1, -1, 2, -2].map((n) => middle(y) + 1.5 * n * em);
    const across = corners.length ? [0.72, 0.5, 0.3].map((share) => x[0] + share * (x.at(-1) - x[0])) : [middle(x)];
    const spot = room.find(across.flatMap((at) => heights.map((height) => [at, height])), 0.3 * em * text.length, 0.5 * em);
    return {
      text, spot,
      closed: corners.length > 0,
      pen: corners.length ? Math.min(3.3 * em, 0.85 * scene.spacing) : Math.max(46 * u, 1.3 * scene.spacing),
      d: corners.length ? `M${corners.join("L")}z` : territory(scene, (bus) => grid.zone[bus] === index),
    };
  });
  const named = seenBuses.length <= MOST_NAMES && scene.spacing > 1.5 * em;
  const size = clamp(scene.spacing / 4.4, 0.72 * em, 0.95 * em);
  const names = [];
  for (const bus of named ? seenBuses : []) room.take(bus.x, bus.y, 0.7 * bus.r, 0.7 * bus.r);
  for (const bus of named ? seenBuses : []) {
    const text = grid.labels[bus.index].slice(0, 18);
    const half = [0.29 * size * text.length, 0.45 * size];
    const spot = room.find(spotsAround(bus, bus.r + 2, ...half), ...half);
    if (spot) names.push({ index: bus.index, text, x: spot[0], y: spot[1], size });
  }
  const symbol = (bus) => (grid.load[bus.index] ? square : circle)(bus.x, bus.y, bus.r);
  return {
    zones, names, taken: room.taken,
    dots: seenBuses.filter((bus) => !bus.plant).map(symbol).join(""),
    plants: seenBuses.filter((bus) => bus.plant).map((bus) => circle(bus.x, bus.y, bus.r)).join(""),
  };
}

/** Lines by look, with their arrows; what the plants give; the islands. */
export function flows(scene, frame) {
  const alarmed = new Set(frame.alarms);
  const strokes = { other: "", light: "", medium: "", failed: "", tripped: "", heavy: "", over: "" };
  const arrows = { light: "", medium: "", heavy: "", over: "" };
  for (const line of scene.seenLines) {
    const [reason, percent] = [frame.out[line.index], frame.percent[line.index]];
    const size = Math.abs(percent);
    const look = reason ? outageLook(reason) : alarmed.has(line.index) ? "over" : size > 80 ? "heavy" : size >= 50 ? "medium" : "light";
    strokes[look] += line.d;
    if (!reason && percent && line.length > (look === "light" ? 30 : 16)) {
      const way = Math.sign(percent);
      arrows[look] += arrow(line.x, line.y, way * line.dx, way * line.dy, ARROWS[look] * Math.max(scene.u, 0.62));
    }
  }
  const cutOff = new Map(frame.islands.flatMap((buses, island) => buses.map((bus) => [bus, island])));
  const closed = { ...scene, seenLines: cutOff.size ? scene.seenLines.filter((line) => !frame.out[line.index]) : [] };
  return {
    strokes, arrows,
    islands: cutOff.size ? territory(closed, (bus) => cutOff.has(bus)) : "",
    output: scene.seenBuses.map((bus) => (bus.plant ? pie(bus.x, bus.y, bus.r, frame.output[bus.index] / 100) : "")).join(""),
  };
}

/** What calls for attention: badges on what is out, unserved load, and tags with their names. */
export function marks(scene, frame, planned, taken) {
  const { grid, em } = scene;
  const r = Math.round(clamp(10 * scene.u, 6, 0.62 * em));
  const badges = { other: ["", ""], failed: ["", ""], tripped: ["", ""] };
  const room = new Space(scene.width, scene.height);
  const badge = (look, x, y) => {
    badges[look][0] += circle(x, y, r);
    badges[look][1] += sign(look, x, y, r);
    if (room.taken.length < 100) room.take(x, y, 0.8 * r, 0.8 * r);
  };
  const open = Object.entries(frame.out).map(([index, reason]) => [scene.lines[index], reason])
    .filter(([line, reason]) => line.seen && reason !== "out of service");
  for (const [line, reason] of open) badge(outageLook(reason), line.x, line.y);
  for (const bus of frame.units_out.map((index) => scene.buses[index])) badge("failed", bus.x + bus.r, bus.y + bus.r);

  const short = frame.unserved.map(([index, mw]) => [scene.buses[index], mw]).filter(([bus]) => bus.seen);
  const fullest = largest(grid.load) || 1;
  const unserved = short.map(([bus, mw]) => {
    const size = scene.u * (8 + 13 * Math.sqrt(Math.min(mw / fullest, 1)));
    return triangle(bus.x, bus.y + (bus.plant ? bus.r + 0.5 * size : 0), size);
  });

  // A tag keeps clear of the names if it can, and of other tags always.
  const tags = [];
  const tag = (look, text, at, spotsFor) => {
    const half = [0.24 * em * text.length + 0.3 * em, 0.56 * em];
    const spots = spotsFor(...half);
    const clear = new Space(scene.width, scene.height, [...room.taken, ...taken]).find(spots, ...half);
    const spot = room.find(clear ? [clear] : spots, ...half);
    if (spot) tags.push({ look, text, at, x: spot[0], y: spot[1], halfWidth: half[0], halfHeight: half[1] });
  };
  const onLine = (look, line, text) => tag(look, text, { kind: "line", index: line.index }, (w, h) => {
    const gap = r + 2 + Math.abs(line.dy) * w + Math.abs(line.dx) * h;
    return [0, 0.18, -0.18].flatMap((along) => [gap, -gap].map((side) =>
      [line.x + along * line.length * line.dx - side * line.dy, line.y + along * line.length * line.dy + side * line.dx]));
  });
  const onBus = (look, bus, text) => tag(look, text, { kind: "bus", index: bus.index }, (w, h) => spotsAround(bus, bus.r + 4, w, h));

  for (const { kind, index } of planned) {
    if (kind === "line") onLine("planned", scene.lines[index], `${grid.lines[index]} will fail`);
    else onBus("planned", scene.buses[index], "A unit will fail");
  }
  for (const index of frame.alarms.slice(0, 4)) onLine("over", scene.lines[index], `${grid.lines[index]}: ${Math.abs(frame.percent[index])}%`);
  for (const [bus, mw] of short.sort((a, b) => b[1] - a[1]).slice(0, 3)) onBus("lost", bus, `−${amount(mw >= 10 ? Math.round(mw) : mw).replace(/\.0$/, "")} MW`);
  for (const [line] of open.length <= 4 ? open : []) onLine("open", line, grid.lines[line.index]);
  return { badges, tags, unserved: unserved.join("") };
}
