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

const [backdrops, shades] = [data.backdrops, data.shades].map((layer) =>
  layer.map(({ since, images }) => ({
    since,
    pictures: images.map((src) => Object.assign(new Image(), { onload: draw, src })),
  })),
);

function drawBackdrop(frame) {
  const current = (layer) => layer.filter(({ since }) => since <= frame).pop()?.pictures ?? [];
  pen.drawImage(current(backdrops)[0], 0, 0);
  pen.globalCompositeOperation = "darken";
  current(shades).forEach((picture, view) => {
    const [left, bottom, width, height] = data.boxes[view];
    pen.drawImage(picture, left, canvas.height - bottom - height, width, height);
  });
  pen.globalCompositeOperation = "source-over";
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

function draw() {
  const frame = slider.valueAsNumber;
  drawBackdrop(frame);
  pen.font = "15px system-ui, sans-serif";
  data.radii.forEach((radius, view) => {
    for (let robot = data.robots - 1; robot >= 0; robot--) {
      const at = 2 * ((frame * data.views + view) * data.robots + robot);
      const x = points[at] / data.stepsPerPixel;
      const y = canvas.height - points[at + 1] / data.stepsPerPixel;
      drawRobot(x, y, radius, roles[frame * data.robots + robot]);
      if (robot < data.labels.length) pen.fillText(data.labels[robot], x + radius + 4, y + 5);
    }
  });
  const score = data.scores[frame];
  readout.textContent = `${data.times[frame].toFixed(1)} s${score ? ` · shape error ${score}` : ""}`;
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
slider.addEventListener("input", () => {
  pause();
  draw();
});
