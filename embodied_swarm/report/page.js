"use strict";
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const css = (colour) => `rgb(${colour.map((part) => Math.round(255 * part))})`;
const robots = Object.entries(data.summary.robots).map(([name, totals], index) => (
  { name, index, ...totals, colour: css(data.colours[index]) }));
const byName = new Map(robots.map((robot) => [robot.name, robot]));
const TONES = Object.fromEntries(Object.entries(data.tones).map(([tone, colour]) => [tone, css(colour)]));
const WALL = css(data.wallColour), LOST = "#999", INK = "#39434f";
/** Pixels beside and below the floor, for its axes. */
const AXES = { left: 44, bottom: 20 };
const end = data.time.at(-1) ?? 0;
const drawingTimes = data.drawings.map(([at]) => at);
const layerTimes = data.layers.map(([at]) => at);
const hasLayer = data.layers.some(([, outlines]) => outlines.length);
const phaseTimes = data.phases.map(([at]) => at);
const stateTimes = data.states.map(([at]) => at);
const view = { zoom: 1, x: 0, y: 0 };
let time = 0, playingSince = null;
/** The pointer's last event over the floor, while it is there. */
let pointer = null;

/** The index of the last of the rising `times` that is not after `t`. */
function indexAt(times, t) {
  let low = 0, high = times.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (times[middle] <= t) low = middle; else high = middle - 1;
  }
  return low;
}

function poseOf(robot, frame) {
  const row = data.poses[frame], at = 3 * robot.index;
  return [row[at] / 100, row[at + 1] / 100, row[at + 2] / 100];
}

function poseNow(robot, frame) {
  const a = poseOf(robot, frame);
  if (frame + 1 >= data.time.length) return a;
  const b = poseOf(robot, frame + 1);
  const share = (time - data.time[frame]) / (data.time[frame + 1] - data.time[frame]);
  const turn = Math.atan2(Math.sin(b[2] - a[2]), Math.cos(b[2] - a[2]));
  return [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * turn];
}

const extent = (() => {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  const take = ([x, y]) => {
    box[0] = Math.min(box[0], x); box[1] = Math.min(box[1], y);
    box[2] = Math.max(box[2], x); box[3] = Math.max(box[3], y);
  };
  data.poses.forEach((_, frame) => robots.forEach((robot) => take(poseOf(robot, frame))));
  for (const { outlines, circles } of [data.world, ...data.removed]) {
    outlines.forEach((outline) => outline.forEach(take));
    circles.forEach(([x, y, r]) => { take([x - r, y - r]); take([x + r, y + r]); });
  }
  data.people.forEach(({ path }) => path.forEach(take));
  return box;
})();

/** A cleared canvas's context, in CSS pixels, with its width and height. */
function begin(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas, ratio = window.devicePixelRatio;
  canvas.width = width * ratio; canvas.height = height * ratio;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif"; pen.lineJoin = "round";
  return [pen, width, height];
}

function trace(pen, points) {
  points.forEach(([x, y], i) => (i ? pen.lineTo(x, y) : pen.moveTo(x, y)));
}

function stroke(pen, points, colour, width) {
  pen.beginPath(); trace(pen, points);
  pen.strokeStyle = colour; pen.lineWidth = width; pen.stroke();
}

function disc(pen, [x, y], radius) {
  pen.beginPath(); pen.arc(x, y, radius, 0, 2 * Math.PI);
}

function drawWalls(pen, width, height, place, scale) {
  pen.fillStyle = WALL;
  for (const { walled, outlines, circles } of [data.world, ...data.removed.filter(({ at }) => time < at)]) {
    pen.beginPath();
    if (walled) pen.rect(0, 0, width, height);
    outlines.forEach((outline) => trace(pen, outline.map(place)));
    pen.fill("evenodd");
    circles.forEach((circle) => { disc(pen, place(circle), circle[2] * scale); pen.fill(); });
  }
}

function drawLayer(pen, place) {
  const [since, outlines] = data.layers[indexAt(layerTimes, time)] ?? [0, []];
  if (time < since) return;
  pen.fillStyle = pen.strokeStyle = css(data.layerColour); pen.lineWidth = 2;
  pen.beginPath();
  outlines.forEach((outline) => { trace(pen, outline.map(place)); pen.closePath(); });
  pen.globalAlpha = 0.4; pen.fill();
  pen.globalAlpha = 1; pen.stroke();
}

function drawTrails(pen, frame, place) {
  const stride = Math.ceil(frame * robots.length / 60000) || 1;
  pen.globalAlpha = 0.5;
  for (const robot of robots) {
    const points = [];
    for (let at = 0; at <= frame; at += stride) points.push(place(poseOf(robot, at)));
    stroke(pen, [...points, place(poseNow(robot, frame))], robot.colour, 1.5);
  }
  pen.globalAlpha = 1;
}

function drawLines(pen, lines, anchor) {
  for (const line of lines) {
    const points = line.through.map(anchor);
    pen.setLineDash(line.tone === "faint" || (line.tone === "plan" && !line.arrow) ? [5, 4] : []);
    stroke(pen, points, TONES[line.tone], line.tone === "faint" ? 1 : 1.6);
    pen.setLineDash([]);
    if (line.arrow && points.length > 1) {
      const [[ax, ay], [bx, by]] = points.slice(-2), angle = Math.atan2(by - ay, bx - ax);
      const tip = [ax + 0.6 * (bx - ax), ay + 0.6 * (by - ay)];
      const barb = (side) => [tip[0] - 9 * Math.cos(angle + side), tip[1] - 9 * Math.sin(angle + side)];
      stroke(pen, [barb(0.45), tip, barb(-0.45)], TONES[line.tone], 1.6);
    }
  }
}

/** Text with a white rim, so that it can be read on a wall too. */
function writeOnFloor(pen, text, x, y, colour) {
  pen.strokeStyle = "#fff"; pen.lineWidth = 3; pen.strokeText(text, x, y);
  pen.fillStyle = colour; pen.fillText(text, x, y);
}

/** Writes each label beside its disc, on the first side where it covers no robot and no other label. */
function drawLabels(pen, labels, width, height) {
  const shown = labels.filter(({ x, y }) => x > -50 && x < width + 50 && y > -50 && y < height + 50);
  const taken = shown.filter((each) => each.isRobot).map(({ x, y, size }) => [x, y, size, size]);
  for (const { text, colour, x, y, size, isRobot } of shown) {
    const half = pen.measureText(text).width / 2, up = size + 10, across = size + half + 5;
    const first = isRobot ? -up : up;
    const sides = [[x, y + first], [x, y - first], [x + across, y], [x - across, y], [x, y + up + 12]];
    const isFree = ([sx, sy]) => taken.every(([tx, ty, wide, high]) =>
      Math.abs(sx - tx) >= half + wide || Math.abs(sy - ty) >= 6 + high);
    const [atX, atY] = sides.find(isFree) ?? sides[0];
    taken.push([atX, atY, half + 1, 6]);
    writeOnFloor(pen, text, atX, atY + 4, colour);
  }
}

/** Returns their labels, as `drawRobots` does. */
function drawSpots(pen, spots, anchor, scale) {
  const labels = [];
  for (const spot of spots) {
    const [x, y] = anchor(spot.at), robot = byName.get(spot.at);
    const ring = spot.radius * scale || (robot ? Math.max(robot.radius * scale, 4) + 3 : 0);
    pen.fillStyle = pen.strokeStyle = TONES[spot.tone]; pen.lineWidth = 2;
    disc(pen, [x, y], ring || 3);
    if (ring) pen.stroke(); else pen.fill();
    if (spot.label) labels.push({ text: spot.label, colour: TONES[spot.tone], x, y, size: ring || 3 });
  }
  return labels;
}

function drawRobots(pen, frame, place, scale, lost) {
  const labels = [];
  for (const robot of robots) {
    const pose = poseNow(robot, frame), [x, y] = place(pose), size = Math.max(robot.radius * scale, 4);
    const colour = pen.fillStyle = lost.includes(robot.name) ? LOST : robot.colour;
    disc(pen, [x, y], size); pen.fill();
    if (robot.radius) {
      stroke(pen, [[x, y], [x + size * Math.cos(pose[2]), y - size * Math.sin(pose[2])]], "#fff", Math.min(size / 4, 2));
    }
    if (robots.length <= 30 || size > 11) labels.push({ text: robot.name, colour, x, y, size, isRobot: true });
  }
  return labels;
}

/** Draws those who are walking now, and returns their labels. */
function drawPeople(pen, place, scale) {
  const colour = pen.fillStyle = css(data.personColour);
  return data.people.filter(({ times }) => times[0] <= time && time <= times.at(-1)).map(({ path, times, radius }) => {
    const leg = Math.min(indexAt(times, time), times.length - 2), [ax, ay] = path[leg], [bx, by] = path[leg + 1];
    const share = (time - times[leg]) / (times[leg + 1] - times[leg] || 1);
    const [x, y] = place([ax + share * (bx - ax), ay + share * (by - ay)]), size = Math.max(radius * scale, 4);
    disc(pen, [x, y], size); pen.fill();
    return { text: "person", colour, x, y, size, isRobot: true };
  });
}

/** The least of 1, 2, 5, 10, 20, ... (or of their tenths, and so on) that is at least `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

/** The multiples of `step` from `low` to `high`. */
function ticks(low, high, step) {
  const first = Math.ceil(low / step), count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, i) => +((first + i) * step).toPrecision(12));
}

/** Pixels a metre, and the maps from metres to the floor's pixels and back. */
function projection() {
  const width = $("floor").clientWidth - AXES.left, height = $("floor").clientHeight - AXES.bottom;
  const [left, bottom, right, top] = extent, midX = (left + right) / 2, midY = (bottom + top) / 2;
  const scale = view.zoom * Math.min(width / (right - left + 2), height / (top - bottom + 2));
  const atX = AXES.left + width / 2 + view.x, atY = height / 2 + view.y;
  return {
    scale,
    place: ([x, y]) => [atX + (x - midX) * scale, atY - (y - midY) * scale],
    metres: ([x, y]) => [midX + (x - atX) / scale, midY - (y - atY) / scale],
  };
}

/** The grid's step in metres, and each of its lines as its coordinate and its pixel. */
function gridOf({ scale, place, metres }, width, height) {
  const step = roundStep(45 / scale);
  const [left, bottom] = metres([AXES.left, height - AXES.bottom]), [right, top] = metres([width, 0]);
  return {
    step,
    columns: ticks(left, right, step).map((x) => [x, place([x, 0])[0]]),
    rows: ticks(bottom, top, step).map((y) => [y, place([0, y])[1]]),
  };
}

function drawGrid(pen, { columns, rows }, width, height) {
  const colour = (metres) => (metres ? "#e9ecf0" : "#cfd5dc");
  columns.forEach(([x, at]) => stroke(pen, [[at, 0], [at, height]], colour(x), 1));
  rows.forEach(([y, at]) => stroke(pen, [[0, at], [width, at]], colour(y), 1));
}

function drawAxes(pen, { columns, rows }, width, height) {
  const { left } = AXES, base = height - AXES.bottom;
  pen.fillStyle = "#fff"; pen.fillRect(0, 0, left, height); pen.fillRect(0, base, width, height);
  stroke(pen, [[left, 0], [left, base], [width, base]], INK, 1);
  pen.fillStyle = INK; pen.textAlign = "center";
  for (const [x, at] of columns) {
    stroke(pen, [[at, base], [at, base + 4]], INK, 1);
    if (at < width - 48) pen.fillText(x, at, base + 16);
  }
  pen.textAlign = "right";
  for (const [y, at] of rows) {
    stroke(pen, [[left - 4, at], [left, at]], INK, 1);
    if (at > 22) pen.fillText(y, left - 6, at + 4);
  }
  pen.fillText("x (m)", width, base + 16); pen.fillText("y (m)", left - 6, 11);
}

function drawScale(pen, metres, scale, height) {
  const x = AXES.left + 14, y = height - AXES.bottom - 12, length = metres * scale;
  pen.fillStyle = "#fffd"; pen.fillRect(x - 6, y - 19, length + 12, 25);
  stroke(pen, [[x, y - 5], [x, y], [x + length, y], [x + length, y - 5]], INK, 1.5);
  pen.fillStyle = INK; pen.textAlign = "center"; pen.fillText(`${+metres.toPrecision(1)} m`, x + length / 2, y - 5);
}

/** What each state means, for a robot that gives no reason of its own. */
const STATES = {
  idle: "it has nowhere to drive just now", done: "it has finished its task", yielding: "it gives way to others",
  waiting: "it has no orders yet", held: "it has been told to hold still", stopped: "the team is stopped",
};

function describeRobot(robot) {
  const groups = data.states[indexAt(stateTimes, time)]?.[1] ?? [];
  const [state, reason] = groups.find(([, , indices]) => indices.includes(robot.index)) ?? [];
  const phase = data.phases[indexAt(phaseTimes, time)]?.[1];
  const why = reason || (state === "held" && phase !== "running" ? `the team is ${phase}` : STATES[state]);
  const lines = [robot.name + (state ? `: ${state}` : ""), why];
  if (data.blackouts.some(([from, to]) => from <= time && time < to)) {
    lines.push("The radio is dead, so this is only what the coordinator last knew.");
  }
  return lines.filter(Boolean).join("\n");
}

/** Shows `text` beside the pointer. No text hides the tip. */
function showTip(text, event) {
  const tip = $("tip");
  tip.textContent = text; tip.hidden = !text;
  if (!text) return;
  tip.style.left = tip.style.top = 0;
  tip.style.left = `${Math.max(Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20), 0)}px`;
  tip.style.top = `${Math.max(event.clientY - tip.offsetHeight - 10, 0)}px`;
}

/** The coordinates under the pointer, and the state of the robot that is there. */
function showPointer() {
  if (!pointer || !data.time.length) return;
  const { scale, metres } = projection(), frame = indexAt(data.time, time), box = $("floor").getBoundingClientRect();
  const [x, y] = metres([pointer.clientX - box.left, pointer.clientY - box.top]);
  $("pointer").textContent = `x ${x.toFixed(2)} m, y ${y.toFixed(2)} m`;
  let nearest = null, least = Infinity;
  for (const robot of robots) {
    const pose = poseNow(robot, frame), apart = Math.hypot(pose[0] - x, pose[1] - y);
    if (apart < least && apart <= Math.max(robot.radius, 8 / scale)) [nearest, least] = [robot, apart];
  }
  showTip(nearest ? describeRobot(nearest) : "", pointer);
}

function drawFloor() {
  const [pen, width, height] = begin($("floor"));
  if (!data.time.length) return;
  const projected = projection(), { scale, place } = projected, grid = gridOf(projected, width, height);
  const frame = indexAt(data.time, time);
  const drawing = data.drawings[indexAt(drawingTimes, time)]?.[1] ?? { lines: [], spots: [], lost: [] };
  const anchor = (at) => place(typeof at === "string" ? poseNow(byName.get(at), frame) : at);
  pen.textAlign = "center";
  drawGrid(pen, grid, width, height);
  drawWalls(pen, width, height, place, scale);
  if ($("layer").checked) drawLayer(pen, place);
  if ($("trails").checked) drawTrails(pen, frame, place);
  drawLines(pen, drawing.lines, anchor);
  const names = [...drawRobots(pen, frame, place, scale, drawing.lost), ...drawPeople(pen, place, scale)];
  drawLabels(pen, [...names, ...drawSpots(pen, drawing.spots, anchor, scale)], width, height);
  drawAxes(pen, grid, width, height);
  drawScale(pen, grid.step, scale, height);
  showPointer();
  $("caption").textContent = [drawing.step, drawing.caption].filter(Boolean).join(": ");
}

function add(parent, tag, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

/** The colour of each thing on the time bar, by its name in the legend. */
const MARKS = {
  "job done": "#9cc3e6", "job unfinished": "#cfe0ee", "job failed": "#ee9a9a", "job cancelled": "#c9ced4",
  pause: "#f0b030", stop: "#8e44ad", blackout: "#343a46", contact: TONES.bad,
};
/** Pixels: the slider's thumb stops short of the ends by `inset`, and all jobs share `jobs`. */
const BAR = { inset: 8, row: 10, lane: 16, jobs: 64, axis: 16 };
const seconds = (t) => `${t.toFixed(1)} s`;

/** Each job takes the first lane that is free, so jobs that run at once lie side by side. */
function jobMarks() {
  const freeFrom = [];
  const marks = [...data.jobs].sort((a, b) => a.from - b.from).map((job) => {
    const to = job.to ?? end, free = freeFrom.findIndex((since) => since <= job.from);
    const lane = free < 0 ? freeFrom.length : free, status = job.to == null ? "unfinished" : job.status;
    freeFrom[lane] = to;
    const text = `${job.id}: ${job.kind}, ${status}\n${seconds(job.from)} to ${seconds(to)}; ${job.robots}\n${job.reason}`;
    return { name: `job ${status}`, from: job.from, to, lane, label: `${job.id}: ${job.kind}`, text: text.trim() };
  });
  const high = Math.min(BAR.lane, BAR.jobs / freeFrom.length);
  return marks.map((mark) => ({ ...mark, top: mark.lane * high, high }));
}

function spanMark(name, from, to) {
  return { name, from, to, text: `${name}, ${seconds(from)} to ${seconds(to)}` };
}

/** The summary lists the first contacts. Later ones are known only by the frame that counts them. */
function contactMarks() {
  const listed = data.summary.first_contacts, mark = (at, text) => ({ name: "contact", from: at, to: at, text });
  const later = data.contacts.flatMap((count, i) => {
    const added = count - Math.max(data.contacts[i - 1] ?? 0, listed.length);
    return added > 0 ? [mark(data.time[i], `${added} more in contact by ${seconds(data.time[i])}`)] : [];
  });
  return [...listed.map((c) => mark(c.time, `contact at ${seconds(c.time)}: ${c.robot} with ${c.other}`)), ...later];
}

/** The jobs, and below them a row each for halts, blackouts and contacts, if the run had any. */
const marks = (() => {
  const halts = data.phases.flatMap(([from, phase], i) => {
    const name = { paused: "pause", stopped: "stop" }[phase];
    return name ? [spanMark(name, from, data.phases[i + 1]?.[0] ?? end)] : [];
  });
  const blackouts = data.blackouts.filter(([from]) => from < end).map(([from, to]) => spanMark("blackout", from, Math.min(to, end)));
  const jobs = jobMarks(), below = Math.max(0, ...jobs.map(({ top, high }) => top + high)) + 2;
  const rows = [halts, blackouts, contactMarks()].filter((row) => row.length);
  return [...jobs, ...rows.flatMap((row, i) => row.map((mark) => ({ ...mark, top: below + i * BAR.row, high: BAR.row })))];
})();
const marksHeight = Math.ceil(marks.reduce((most, { top, high }) => Math.max(most, top + high), 0));
const barPixel = (t, width) => BAR.inset + (width - 2 * BAR.inset) * t / (end || 1);

function drawBar() {
  const [pen, width] = begin($("bar")), x = (t) => barPixel(t, width);
  for (const { name, from, to, top, high, label } of marks) {
    const wide = Math.max(x(to) - x(from) - 1, 2);
    pen.fillStyle = MARKS[name]; pen.fillRect(x(from), top, wide, high > 3 ? high - 1 : Math.max(high, 1));
    if (label && high >= 12 && wide > 30 && pen.measureText(label).width + 8 < wide) {
      pen.fillStyle = INK; pen.fillText(label, x(from) + 4, top + high - 4);
    }
  }
  pen.fillStyle = INK; pen.textAlign = "center";
  for (const t of ticks(0, end, roundStep(70 * (end || 1) / Math.max(width, 70)))) {
    stroke(pen, [[x(t), marksHeight], [x(t), marksHeight + 3]], INK, 1);
    pen.fillText(`${t} s`, Math.min(x(t), width - 18), marksHeight + 14);
  }
  stroke(pen, [[x(time), 0], [x(time), marksHeight + 3]], INK, 1.5);
}

function describeMarks({ offsetX: x, offsetY: y }) {
  const width = $("bar").clientWidth, most = 3;
  const under = marks.filter(({ from, to, top, high }) =>
    top < y + 1 && y < top + high && barPixel(from, width) - 3 <= x && x <= barPixel(to, width) + 3);
  const more = under.length > most ? [`and ${under.length - most} more`] : [];
  return [...under.slice(0, most).map(({ text }) => text), ...more].join("\n");
}

function addKey(legend, text, draw) {
  const item = add(legend, "li"), canvas = add(item, "canvas");
  item.append(text);
  draw(begin(canvas)[0]);
}

/** The legends list only what this run has. */
function addLegends() {
  const block = (colour) => (pen) => { pen.fillStyle = colour; pen.fillRect(2, 2, 18, 10); };
  const dot = (colour, radius) => (pen) => { pen.fillStyle = colour; disc(pen, [11, 7], radius); pen.fill(); };
  const line = (colour, dashes) => (pen) => { pen.setLineDash(dashes); stroke(pen, [[0, 7], [22, 7]], colour, 1.6); };
  const drawings = data.drawings.map(([, drawing]) => drawing), colour = robots[0].colour;
  const has = (tone) => drawings.some(({ lines, spots }) => [...lines, ...spots].some((each) => each.tone === tone));
  const toned = (tone, dashes = []) => (pen) => { line(TONES[tone], dashes)(pen); dot(TONES[tone], 3)(pen); };
  const keys = [
    ["robot and heading", true, (pen) => { dot(colour, 7)(pen); stroke(pen, [[11, 7], [18, 7]], "#fff", 2); }],
    ["trail", true, (pen) => { pen.globalAlpha = 0.5; line(colour, [])(pen); }],
    ["lost robot", drawings.some(({ lost }) => lost.length), dot(LOST, 7)],
    ["person", data.people.length, dot(css(data.personColour), 6)],
    ["wall", [data.world, ...data.removed].some(({ outlines, circles }) => outlines.length + circles.length), block(WALL)],
    ["obstacle layer", hasLayer, block(css(data.layerColour))],
    ["goal or plan", has("plan"), toned("plan", [5, 4])],
    ["guide line", has("faint"), line(TONES.faint, [5, 4])],
    ["reached or linked", has("good"), toned("good")],
    ["warning", has("warning"), toned("warning")],
    ["problem", has("bad"), toned("bad")],
  ];
  keys.forEach(([text, isShown, draw]) => isShown && addKey($("legend"), text, draw));
  for (const [name, fill] of Object.entries(MARKS)) {
    if (marks.some((mark) => mark.name === name)) addKey($("bar-legend"), name, block(fill));
  }
}

/** Adds a plot, unless it has no values, and returns the function that draws it. */
function addPlot(title, times, values) {
  const known = values.filter((value) => value != null);
  if (!known.length) return () => {};
  const section = add($("side"), "section"), reading = add(add(section, "h2", title), "output");
  const canvas = add(section, "canvas"), margin = 44;
  canvas.className = "plot";
  canvas.onclick = (event) => seek(end * (event.offsetX - margin) / (canvas.clientWidth - margin - 2));
  const low = Math.min(0, ...known), high = Math.max(low + 1e-3, ...known);
  return () => {
    const [pen, width, height] = begin(canvas), base = height - 16;
    const x = (t) => margin + (width - margin - 2) * t / (end || 1);
    const y = (value) => base - (base - 8) * (value - low) / (high - low);
    pen.fillStyle = "#5b6673"; pen.textAlign = "right";
    for (const level of [0, high]) {
      stroke(pen, [[margin, y(level)], [width, y(level)]], "#e2e6ea", 1);
      pen.fillText(+level.toPrecision(3), margin - 4, y(level) + 4);
    }
    pen.fillText(`${end.toFixed(0)} s`, width, height - 2);
    const points = times.flatMap((t, i) => (values[i] == null ? [] : [[x(t), y(values[i])]]));
    stroke(pen, points, "#2a6fbb", 1.5);
    stroke(pen, [[x(time), 0], [x(time), base]], TONES.warning, 1);
    reading.textContent = values[indexAt(times, time)]?.toFixed(2) ?? "";
  };
}

function addTable(title, head, rows) {
  if (!rows.length) return;
  const section = add($("side"), "section");
  add(section, "h2", title);
  const box = add(section, "div"), table = add(box, "table"), top = add(table, "tr");
  box.className = "rows";
  head.forEach((cell) => add(top, "th", cell));
  rows.forEach((row) => { const line = add(table, "tr"); row.forEach((cell) => add(line, "td", cell)); });
}

/** A drawing is kept only when it changes, so a gauge holds its value until the next, or the end. */
function addGauge(title) {
  const times = drawingTimes.flatMap((at, i) => [at, drawingTimes[i + 1] ?? end]);
  return addPlot(title, times, data.drawings.flatMap(([, each]) => [each.gauges[title], each.gauges[title]]));
}

addTable("Contacts", ["robot", "with", "time (s)", "speed (m/s)"],
  data.summary.first_contacts.map((c) => [c.robot, c.other, c.time.toFixed(1), c.speed?.toFixed(2) ?? ""]));
const gauges = new Set(data.drawings.flatMap(([, drawing]) => Object.keys(drawing.gauges)));
const plots = [
  addPlot("Energy used", data.time, data.energy),
  addPlot("Closest approach, robot to robot (m)", data.time, data.robotGap),
  addPlot("Closest approach, robot to wall (m)", data.time, data.wallGap),
  addPlot("Lowest battery", data.time, data.charge),
  ...[...gauges].map(addGauge),
];
const { steps, meetings = [], energy } = data.summary;
addTable("Steps", ["kind", "from (s)", "to (s)", "result"],
  steps.map((step) => [step.kind, step.start.toFixed(1), step.end.toFixed(1), step.ok ? "done" : "failed"]));
addTable("Meetings", ["worker", "tanker", "time (s)"],
  (meetings ?? []).map((m) => [m.worker, m.tanker, m.time.toFixed(1)]));
addTable("Robots", ["name", "distance (m)", "energy"],
  robots.map((robot) => [robot.name, robot.distance.toFixed(1), robot.energy.toFixed(1)]));

/** Gives the floor what height the window has left, so that the controls below it stay in sight. */
function fitFloor() {
  const floor = $("floor"), rest = floor.parentElement.getBoundingClientRect().bottom + scrollY - floor.clientHeight;
  floor.style.height = `${Math.floor(innerHeight - rest - 12)}px`;
}

function seek(t) {
  time = Math.min(Math.max(t, 0), end);
  $("scrub").value = time;
  $("clock").textContent = `${time.toFixed(1)} s`;
  drawFloor();
  drawBar();
  plots.forEach((draw) => draw());
}

function setPlaying(playing) {
  playingSince = playing ? performance.now() : null;
  $("play").textContent = playing ? "Pause" : "Play";
  if (playing) requestAnimationFrame(advance);
}

function advance() {
  if (playingSince === null) return;
  seek(time + $("speed").value * (performance.now() - playingSince) / 1000);
  setPlaying(time < end);
}

document.title = $("title").textContent = data.title;
$("verdict").textContent = `${data.verdict.replace(/\.$/, "")}. Energy ${energy.toFixed(1)}, contacts ${data.summary.contacts}.`;
if (data.summary.contacts) {
  document.title = `CONTACT: ${data.title}`;
  $("title").before($("verdict"));
  $("verdict").style.fontWeight = "bold";
}
$("verdict").className = data.summary.ok && !data.summary.contacts ? "" : "failed";
$("scrub").max = end;
$("scrub").oninput = () => seek(+$("scrub").value);
$("play").onclick = () => { if (time >= end) seek(0); setPlaying(playingSince === null); };
data.stepEnergy.forEach((text) => add($("least"), "li", text));
addLegends();
$("bar").style.height = `${marksHeight + BAR.axis}px`;
$("bar").onclick = (event) => seek(end * (event.offsetX - BAR.inset) / ($("bar").clientWidth - 2 * BAR.inset));
$("bar").onpointermove = (event) => showTip(describeMarks(event), event);
$("bar").onpointerleave = () => showTip("");
$("layer-switch").hidden = !hasLayer;
$("layer-switch").style.color = $("layer").style.accentColor = css(data.layerColour);
$("trails").onchange = $("layer").onchange = () => seek(time);
window.onresize = () => { fitFloor(); seek(time); };
$("floor").onwheel = (event) => {
  event.preventDefault();
  const factor = Math.min(Math.max(view.zoom * Math.exp(-event.deltaY / 500), 0.5), 100) / view.zoom;
  const dx = event.offsetX - (event.target.clientWidth + AXES.left) / 2;
  const dy = event.offsetY - (event.target.clientHeight - AXES.bottom) / 2;
  Object.assign(view, { zoom: view.zoom * factor, x: dx + (view.x - dx) * factor, y: dy + (view.y - dy) * factor });
  drawFloor();
};
$("floor").onpointerdown = $("floor").onpointermove = (event) => {
  pointer = event;
  if (event.buttons) { view.x += event.movementX; view.y += event.movementY; drawFloor(); } else showPointer();
};
$("floor").onpointerleave = () => { pointer = null; $("pointer").textContent = ""; showTip(""); };
fitFloor();
// report.html#t=12 opens at that time.
seek(+new URLSearchParams(location.hash.slice(1)).get("t") || 0);
