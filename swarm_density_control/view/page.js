// The controls beside the scene. They believe the view's process only while it keeps answering.
const ASK_EVERY = 200; // ms
const LOST_AFTER = 1500;
const STOP_OVERDUE = 600;
const GIVE_UP_AFTER = 5000;
const MOST_BYTES = 40e6;
const part = (id) => document.getElementById(id);
const connect = () => new WebSocket(`ws://${location.host}/panel`);
const shown = {};
let socket = connect();
let news = null;
let askedAt = null;
let newestUpload = null;
let strokes = [];
// These never expire: each is sent until the controller confirms it. What the banner says meanwhile:
const URGENT = {
  land: ["Asking to land…", "Land NOT confirmed. Still trying"],
  stop: ["Stopping…", "Stop NOT confirmed. Still trying: stop the robots by hand"],
};
const pressed = new Map();
document.title = "Swarm";

// Every answer echoes our own clock, so one that was held up on its way is seen to be old.
function send(order, value, through = socket, given = moment()) {
  if (through.readyState !== WebSocket.OPEN) return false;
  const [ticket, echo] = moment();
  const pointers = [pointer.hovered, pointer.tapped].filter(Boolean);
  through.send(JSON.stringify({ order, value, ticket, echo, given, pointers }));
  return true;
}

// The view's time orders the clicks of several pages, and ours those between two answers.
function moment() {
  return [news?.ticket ?? 0, performance.now()];
}

function hear({ data }) {
  news = JSON.parse(data);
  askedAt = null;
  for (const [order, { sentAt }] of pressed) {
    if (news.ended || (news.echo >= sentAt && !news.pending.includes(order))) pressed.delete(order);
  }
  const robot = followPointer(news) ?? part("robots").value;
  for (const [id, html] of Object.entries(news.blocks ?? {})) {
    if (shown[id] !== html) part(id).innerHTML = shown[id] = html;
  }
  for (const [id, isOffered] of Object.entries(news.offers ?? {})) {
    part(id)[["arm", "home", "resume"].includes(id) ? "disabled" : "hidden"] = !isOffered;
  }
  if (robot !== part("robots").value) chooseRobot(robot);
  showBanner();
}

// The list of a large swarm has only its first robots.
function chooseRobot(name) {
  if (![...part("robots").options].some(({ value }) => value === name)) part("robots").add(new Option(name, name));
  part("robots").value = name;
}

function showBanner() {
  const now = performance.now();
  const isLost = !news || news.ended || now - (news.echo - 1000 * news.age) > LOST_AFTER;
  let [tone, text] = news?.banner ?? ["", "Connecting…"];
  if (news && !news.ended && isLost) {
    [tone, text] = ["alert", "No word from the view. This page is out of date, and robots may be moving"];
  }
  for (const [order, [waiting, overdue]] of Object.entries(URGENT)) {
    if (!pressed.has(order) || news?.ended) continue;
    [tone, text] = ["alert", now - pressed.get(order).pressedAt > STOP_OVERDUE ? overdue : waiting];
  }
  if (part("banner").textContent !== text) part("banner").textContent = text;
  part("banner").className = tone;
  part("live").disabled = Boolean(isLost || pressed.size);
  part("stop").disabled = part("land").disabled = Boolean(news?.ended);
  document.body.classList.toggle("lost", isLost);
  showMapsState(isLost);
}

function showMapsState(isLost) {
  const isBehind = !isLost && 1000 * Math.abs(news.ticket - news.age - map.ticket) > LOST_AFTER;
  if (isBehind) reopenMapIfQuiet();
  let text = news?.unheard ?? "";
  if (isBehind) text = map.ticket > -Infinity ? "This map is out of date. Reconnecting…" : "Loading the map…";
  if (isLost) text = news ? "This map is out of date" : "";
  if (part("frozen").textContent !== text) part("frozen").textContent = text;
  part("frozen").hidden = !text;
  if (isLost || isBehind) showTag(null);
  document.body.classList.toggle("frozen", isLost || isBehind);
}

function keepAsking() {
  const now = performance.now();
  // A tunnel that was cut may leave our end open for good.
  if (socket.readyState === WebSocket.CLOSED || now - (askedAt ?? now) > GIVE_UP_AFTER) {
    socket.close();
    socket = connect();
    askedAt = null;
    for (const press of pressed.values()) press.sentAt = Infinity;
  }
  socket.onmessage = hear;
  for (const [order, press] of pressed) {
    if (press.sentAt === Infinity && send(order)) press.sentAt = now;
  }
  if (askedAt === null && send("ask")) askedAt = now;
  showBanner();
}

function setDrawing(isOn) {
  strokes = [];
  part("sketch").replaceChildren();
  part("sketch").toggleAttribute("hidden", !isOn);
  part("drawing").hidden = !isOn;
  if (!isOn) return;
  part("drawing").scrollIntoView({ block: "nearest" });
  send("look_down");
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
  const [line, given] = [connect(), moment()];
  const say = (text) => line === newestUpload && (part("uploading").textContent = text);
  newestUpload = line;
  say(`Uploading ${file.name}…`);
  line.onopen = () => {
    const isSmall = file.size <= MOST_BYTES;
    send(isSmall ? "picture" : "too_large", file.name, line, given);
    if (isSmall) line.send(file);
  };
  line.onclose = () => say(`${file.name} did not arrive. Upload it again.`);
  line.onmessage = () => {
    say("");
    line.onclose = null;
    line.close();
  };
}

for (const order of Object.keys(URGENT)) {
  part(order).onclick = () => {
    pressed.set(order, { pressedAt: pressed.get(order)?.pressedAt ?? performance.now(), sentAt: Infinity });
    keepAsking();
  };
}
part("live").onclick = ({ target }) => {
  if (target.dataset.order) send(target.dataset.order, target.value);
};
part("word").onsubmit = (event) => {
  event.preventDefault();
  send("word", event.target.word.value);
};
part("pause").onsubmit = (event) => {
  event.preventDefault();
  send("pause", part("robots").value);
  part("robots").value = "";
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
