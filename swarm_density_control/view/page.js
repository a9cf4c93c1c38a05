// The controls beside the scene. They believe the view's process only while it keeps answering.
const ASK_EVERY = 200; // ms
const LOST_AFTER = 1500;
const STOP_OVERDUE = 600;
const MOST_BYTES = 40e6;
const part = (id) => document.getElementById(id);
const connect = () => new WebSocket(`ws://${location.host}/panel`);
const shown = {};
let socket = connect();
let news = null;
let isAsking = false;
let stop = null;
let strokes = [];
document.title = "Swarm";

// Every answer echoes our own clock, so one that was held up on its way is seen to be old.
function send(order, value, through = socket) {
  if (through.readyState !== WebSocket.OPEN) return false;
  through.send(JSON.stringify({ order, value, ticket: news?.ticket, echo: performance.now() }));
  return true;
}

function hear({ data }) {
  news = JSON.parse(data);
  isAsking = false;
  if (news.ended || (stop && news.echo >= stop.sentAt && !news.stopping)) stop = null;
  for (const [id, html] of Object.entries(news.blocks ?? {})) {
    if (shown[id] !== html) part(id).innerHTML = shown[id] = html;
  }
  for (const [id, isOffered] of Object.entries(news.offers ?? {})) {
    part(id)[id === "arm" ? "disabled" : "hidden"] = !isOffered;
  }
  showBanner();
}

function showBanner() {
  const now = performance.now();
  const isLost = !news || news.ended || now - (news.echo - 1000 * news.age) > LOST_AFTER;
  let [tone, text] = news?.banner ?? ["", "Connecting…"];
  if (news && !news.ended && isLost) {
    [tone, text] = ["alert", "No word from the view. This page is out of date, and robots may be moving"];
  }
  if (stop && !news?.ended) {
    const isOverdue = now - stop.pressedAt > STOP_OVERDUE;
    [tone, text] = ["alert", isOverdue ? "Stop NOT confirmed. Still trying: stop the robots by hand" : "Stopping…"];
  }
  if (part("banner").textContent !== text) part("banner").textContent = text;
  part("banner").className = tone;
  part("live").disabled = Boolean(isLost || stop);
  part("stop").disabled = Boolean(news?.ended);
  document.body.classList.toggle("lost", isLost);
}

function keepAsking() {
  if (socket.readyState === WebSocket.CLOSED) {
    socket = connect();
    isAsking = false;
    if (stop) stop.sentAt = Infinity;
  }
  socket.onmessage = hear;
  const now = performance.now();
  if (stop?.sentAt === Infinity && send("stop")) stop.sentAt = now;
  isAsking ||= send("ask");
  showBanner();
}

function setDrawing(isOn) {
  strokes = [];
  part("sketch").replaceChildren();
  part("sketch").toggleAttribute("hidden", !isOn);
  part("drawing").hidden = !isOn;
  if (isOn) send("look_down");
}

// In heights of the scene, from its middle, with y upward.
function extendStroke(event) {
  const sketch = part("sketch");
  const { left, top, width, height } = sketch.getBoundingClientRect();
  const [x, y] = [event.clientX - left, event.clientY - top];
  strokes.at(-1).push([(x - width / 2) / height, (height / 2 - y) / height]);
  sketch.lastChild.points.appendItem(Object.assign(sketch.createSVGPoint(), { x, y }));
}

// On a socket of its own, so that a stop never queues behind it.
function upload(file) {
  const line = connect();
  line.onopen = () => {
    const isSmall = file.size <= MOST_BYTES;
    send(isSmall ? "picture" : "too_large", file.name, line);
    if (isSmall) line.send(file);
  };
  line.onmessage = () => line.close();
}

part("stop").onclick = () => {
  stop = { pressedAt: stop?.pressedAt ?? performance.now(), sentAt: Infinity };
  keepAsking();
};
part("live").onclick = ({ target }) => {
  if (target.dataset.order) send(target.dataset.order, target.value);
};
part("word").onsubmit = (event) => {
  event.preventDefault();
  send("word", event.target.word.value);
};
part("upload").onclick = () => part("file").click();
part("file").onchange = ({ target }) => {
  if (target.files.length) upload(target.files[0]);
  target.value = "";
};
part("draw").onclick = () => setDrawing(true);
part("cancel").onclick = () => setDrawing(false);
part("form").onclick = () => {
  const { width, height } = part("sketch").getBoundingClientRect();
  send("drawing", { strokes, aspect: width / height });
  setDrawing(false);
};
part("sketch").onpointerdown = (event) => {
  part("sketch").setPointerCapture(event.pointerId);
  part("sketch").append(document.createElementNS(part("sketch").namespaceURI, "polyline"));
  strokes.push([]);
  extendStroke(event);
  extendStroke(event); // A line needs two points, even to show a dot.
};
part("sketch").onpointermove = (event) => {
  if (part("sketch").hasPointerCapture(event.pointerId)) extendStroke(event);
};
// The floor has moved under the strokes.
new ResizeObserver(() => strokes.length && setDrawing(true)).observe(part("stage"));
setInterval(keepAsking, ASK_EVERY);
