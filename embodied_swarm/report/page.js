"use strict";
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const css = (colour) => `rgb(${colour.map((part) => Math.round(255 * part))})`;
const robots = Object.entries(data.summary.robots).map(([name, totals], index) => (
  { name, index, ...totals, colour: css(data.colours[index]) }));
const byName = new Map(robots.map((robot) => [robot.name, robot]));
const TONES = Object.fromEntries(Object.entries(data.tones).map(([tone, colour]) => [tone, css(colour)]));
const WALL = "#c3cad3";
const end = data.time.at(-1) ?? 0;
const drawingTimes = data.drawings.map(([at]) => at);
const layerTimes = data.layers.map(([at]) => at);
const view = { zoom: 1, x: 0, y: 0 };
let time = 0, playingSince = null;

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
    pen.fillStyle = colour; pen.fillText(text, atX, atY + 4);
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
    const colour = pen.fillStyle = lost.includes(robot.name) ? "#777" : robot.colour;
    disc(pen, [x, y], size); pen.fill();
    if (robot.radius) {
      stroke(pen, [[x, y], [x + size * Math.cos(pose[2]), y - size * Math.sin(pose[2])]], "#fff", 2);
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

function drawFloor() {
  const [pen, width, height] = begin($("floor"));
  if (!data.time.length) return;
  const [left, bottom, right, top] = extent;
  const scale = view.zoom * Math.min(width / (right - left + 2), height / (top - bottom + 2));
  const place = ([x, y]) => [
    width / 2 + view.x + (x - (left + right) / 2) * scale,
    height / 2 + view.y - (y - (bottom + top) / 2) * scale];
  const frame = indexAt(data.time, time);
  const drawing = data.drawings[indexAt(drawingTimes, time)]?.[1] ?? { lines: [], spots: [], lost: [] };
  const anchor = (at) => place(typeof at === "string" ? poseNow(byName.get(at), frame) : at);
  pen.textAlign = "center";
  drawWalls(pen, width, height, place, scale);
  if ($("layer").checked) drawLayer(pen, place);
  if ($("trails").checked) drawTrails(pen, frame, place);
  drawLines(pen, drawing.lines, anchor);
  const names = [...drawRobots(pen, frame, place, scale, drawing.lost), ...drawPeople(pen, place, scale)];
  drawLabels(pen, [...names, ...drawSpots(pen, drawing.spots, anchor, scale)], width, height);
  const metres = 10 ** Math.floor(Math.log10(150 / scale));
  stroke(pen, [[12, height - 10], [12 + metres * scale, height - 10]], TONES.plan, 2);
  pen.fillStyle = TONES.plan; pen.textAlign = "left"; pen.fillText(`${metres} m`, 12, height - 16);
  $("caption").textContent = [drawing.step, drawing.caption].filter(Boolean).join(": ");
}

function add(parent, tag, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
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

function seek(t) {
  time = Math.min(Math.max(t, 0), end);
  $("scrub").value = time;
  $("clock").textContent = `${time.toFixed(1)} s`;
  drawFloor();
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
$("legend").hidden = !data.layers.some(([, outlines]) => outlines.length);
$("legend").style.color = $("layer").style.accentColor = css(data.layerColour);
$("trails").onchange = $("layer").onchange = window.onresize = () => seek(time);
$("floor").onwheel = (event) => {
  event.preventDefault();
  const factor = Math.min(Math.max(view.zoom * Math.exp(-event.deltaY / 500), 0.5), 100) / view.zoom;
  const dx = event.offsetX - event.target.clientWidth / 2, dy = event.offsetY - event.target.clientHeight / 2;
  Object.assign(view, { zoom: view.zoom * factor, x: dx + (view.x - dx) * factor, y: dy + (view.y - dy) * factor });
  drawFloor();
};
$("floor").onpointermove = (event) => {
  if (event.buttons) { view.x += event.movementX; view.y += event.movementY; drawFloor(); }
};
// report.html#t=12 opens at that time.
seek(+new URLSearchParams(location.hash.slice(1)).get("t") || 0);
