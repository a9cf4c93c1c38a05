"use strict";
const data = JSON.parse(document.getElementById("player-data").textContent);
const part = (selector) => document.querySelector(`#player ${selector}`);
const [canvas, button, slider, readout] = ["canvas", "button", "input", "output"].map(part);
const pen = canvas.getContext("2d");
const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
// Indexed [frame, view, robot, axis] and [frame, robot].
const points = new Int16Array(bytes(data.points).buffer);
const roles = bytes(data.roles);
const last = data.times.length - 1;
const playSeconds = Math.min(Math.max(data.times[last] - data.times[0], 2), 15 + last / 30);
let timer = null;

const [backdrops, shades, overlays] = [data.backdrops, data.shades, data.overlays].map((layer) =>
  layer.map(({ images, ...frames }) => ({
    ...frames,
    pictures: images.map((src) => Object.assign(new Image(), { onload: draw, src })),
  })),
);

const phone = matchMedia("(max-width: 600px)");
const current = (layer, frame) => layer.filter(({ since }) => since <= frame).pop();

// The parts of the picture to show, one under another. A phone has no room for the axes.
function windows() {
  if (!phone.matches) return [[0, 0, ...data.size]];
  return data.boxes.map(([left, bottom, width, height]) => [
    left - 2, data.size[1] - bottom - height - 2, width + 4, height + 4,
  ]);
}

function drawBackdrop(frame) {
  pen.drawImage(current(backdrops, frame).pictures[0], 0, 0);
  for (const [layer, blend] of [[shades, "darken"], [overlays, "multiply"]]) {
    pen.globalCompositeOperation = blend;
    current(layer, frame)?.pictures.forEach((picture, view) => {
      const [left, bottom, width, height] = data.boxes[view];
      pen.drawImage(picture, left, data.size[1] - bottom - height, width, height);
    });
  }
  pen.globalCompositeOperation = "source-over";
}

function drawSurroundings(frame) {
  for (const { kind, box: [left, bottom, width, height], radius, moves } of data.surroundings) {
    pen.save();
    pen.beginPath();
    pen.rect(left, data.size[1] - bottom - height, width, height);
    pen.clip();
    pen.globalAlpha = 0.7;
    for (const [x, y] of current(moves, frame).points) drawRobot(x, data.size[1] - y, radius, kind);
    pen.restore();
  }
}

function drawLinks(frame, view, pixel) {
  const ends = new Uint16Array(bytes(data.links[frame] ?? "").buffer);
  Object.assign(pen, { strokeStyle: data.linkColour, lineWidth: pixel });
  pen.beginPath();
  ends.forEach((robot, end) => {
    const at = 2 * ((frame * data.views + view) * data.robots + robot);
    const [x, up] = [points[at], points[at + 1]].map((steps) => steps / data.stepsPerPixel);
    pen[end % 2 ? "lineTo" : "moveTo"](x, data.size[1] - up);
  });
  pen.stroke();
}

function drawRobot(x, y, radius, role) {
  pen.fillStyle = data.colours[role];
  pen.beginPath();
  if (role === data.leader) {
    const reach = 1.25 * radius;
    pen.moveTo(x, y - reach);
    pen.lineTo(x + reach, y + reach);
    pen.lineTo(x - reach, y + reach);
  } else {
    pen.arc(x, y, radius, 0, 2 * Math.PI);
  }
  pen.fill();
}

function drawStray(x, y, reach) {
  pen.fillStyle = pen.strokeStyle;
  pen.beginPath();
  for (const [right, down] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) pen.lineTo(x + right * reach, y + down * reach);
  pen.fill();
}

function drawRobots(frame, view, pixel) {
  drawLinks(frame, view, pixel);
  const held = data.holds.filter(([, first, end]) => first <= frame && frame <= end);
  const isHeld = new Set(held.map(([robot]) => robot));
  Object.assign(pen, { font: `${11 * pixel}px system-ui, sans-serif`, strokeStyle: "#b0306a", lineWidth: 2 * pixel });
  for (let robot = data.robots - 1; robot >= 0; robot--) {
    const radius = data.radii[view][robot];
    const at = 2 * ((frame * data.views + view) * data.robots + robot);
    if (points[at] === data.unknown) continue;
    const [left, bottom, width, height] = data.boxes[view];
    const [across, up] = [points[at], points[at + 1]].map((steps) => steps / data.stepsPerPixel);
    const isOutside = [(across - left) / width, (up - bottom) / height].some(
      (share) => Math.abs(share - 0.5) > 0.5 + data.edge,
    );
    // A robot that has left the picture is marked just inside its edge.
    const inset = isOutside ? 9 * pixel : 0;
    const within = (value, start, size) => Math.min(Math.max(value, start + inset), start + size - inset);
    const [x, y] = [within(across, left, width), data.size[1] - within(up, bottom, height)];
    if (isOutside) drawStray(x, y, inset);
    else drawRobot(x, y, radius, roles[frame * data.robots + robot]);
    if (robot < data.labels.length) {
      const side = x > left + 0.8 * width ? -1 : 1;
      pen.textAlign = side > 0 ? "left" : "right";
      pen.fillText(data.labels[robot], x + side * (1.5 * radius + 5 * pixel), y + 4 * pixel);
    }
    if (isHeld.has(robot) && !isOutside) {
      pen.beginPath();
      pen.arc(x, y, 1.5 * radius + 3 * pixel, 0, 2 * Math.PI);
      pen.stroke();
    }
  }
}

function draw() {
  const frame = slider.valueAsNumber;
  const parts = windows();
  canvas.width = Math.max(...parts.map(([, , width]) => width));
  canvas.height = parts.reduce((sum, [, , , height]) => sum + height, 0);
  let down = 0;
  for (const [left, top, width, height] of parts) {
    pen.save();
    pen.translate((canvas.width - width) / 2 - left, down - top);
    pen.beginPath();
    pen.rect(left, top, width, height);
    pen.clip();
    drawBackdrop(frame);
    drawSurroundings(frame);
    data.radii.forEach((_, view) => drawRobots(frame, view, canvas.width / canvas.clientWidth));
    pen.restore();
    down += height;
  }
  const [score, { since, until }] = [data.scores[frame], current(backdrops, frame)];
  readout.textContent = [
    `${data.times[frame].toFixed(1)} s`,
    score,
    until && frame >= until && `ground as at ${data.times[since].toFixed(1)} s`,
  ].filter(Boolean).join(" · ");
}

function pause() {
  clearInterval(timer);
  timer = null;
  button.textContent = "Play";
}

function play() {
  const from = slider.valueAsNumber === last ? 0 : slider.valueAsNumber;
  const began = performance.now();
  button.textContent = "Pause";
  timer = setInterval(() => {
    slider.value = from + Math.floor((last * (performance.now() - began)) / (1000 * playSeconds));
    draw();
    if (slider.valueAsNumber === last) pause();
  }, 33);
}

button.addEventListener("click", () => (timer === null ? play() : pause()));
addEventListener("resize", draw);
addEventListener("pagehide", pause);
for (const link of document.querySelectorAll("[data-time]")) {
  link.addEventListener("click", () => {
    const frame = data.times.findIndex((time) => time >= link.dataset.time - 1e-3);
    slider.value = frame < 0 ? last : frame;
    slider.dispatchEvent(new Event("input"));
  });
}
slider.addEventListener("input", () => {
  pause();
  draw();
});
