// Names what the mouse is over or what was tapped. The view finds it, and we place its tag.
const SLACK = { mouse: 4, finger: 16 }; // px
const LONGEST_TAP = 8;
// What we ask about: a ray or, after a tap, the spot that it found. A tapped robot keeps its tag.
const pointer = { hovered: null, tapped: null, tappedAt: 0, downAt: null };
const dot = (a, b) => a.reduce((sum, value, axis) => sum + value * b[axis], 0);

// The camera's own axes in the scene, and the pixels that a unit takes at a depth of one.
function lens() {
  const [w, x, y, z] = map.camera.wxyz;
  const box = document.getElementById("stage").getBoundingClientRect();
  return {
    box,
    focal: box.height / 2 / Math.tan(map.camera.fov / 2),
    right: [1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)],
    down: [2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)],
    ahead: [2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)],
  };
}

function rayThrough({ clientX, clientY, pointerType }) {
  if (!map.camera) return null;
  const { box, focal, right, down, ahead } = lens();
  const [x, y] = [clientX - box.left - box.width / 2, clientY - box.top - box.height / 2];
  const length = Math.hypot(x, y, focal);
  return {
    origin: map.camera.position,
    direction: ahead.map((_, axis) => (x * right[axis] + y * down[axis] + focal * ahead[axis]) / length),
    slack: SLACK[pointerType === "mouse" ? "mouse" : "finger"] / focal,
  };
}

function showTag(found) {
  const tag = document.getElementById("tag");
  tag.hidden = !found;
  if (!found) return;
  const { box, focal, right, down, ahead } = lens();
  const offset = found.centre.map((value, axis) => value - map.camera.position[axis]);
  const scale = focal / dot(offset, ahead);
  const [x, y] = [box.width / 2 + scale * dot(offset, right), box.height / 2 + scale * dot(offset, down)];
  const gap = scale * found.radius + 6;
  tag.textContent = found.text;
  const [width, height] = [tag.offsetWidth, tag.offsetHeight];
  const top = y - gap - height < 0 ? y + gap : y - gap - height;
  tag.style.translate = `${Math.max(0, Math.min(x - width / 2, box.width - width))}px ${top}px`;
}

// Gives the robot that a tap has just found, if it may be taken out.
function followPointer({ pointed, echo }) {
  if (echo < pointer.tappedAt) return null;
  showTag(pointed);
  if (!pointer.tapped?.direction) return null;
  pointer.tapped = pointed && { spot: pointed.spot };
  return pointed?.pausable;
}

// These come before viser's own listeners, which turn the camera.
const listen = (type, act) => document.getElementById("root").addEventListener(type, act, true);
listen("pointerdown", (event) => (pointer.downAt = event));
listen("pointerup", (event) => {
  const from = pointer.downAt ?? event;
  if (Math.hypot(event.clientX - from.clientX, event.clientY - from.clientY) > LONGEST_TAP) return;
  Object.assign(pointer, { hovered: null, tapped: rayThrough(event), tappedAt: performance.now() });
});
listen("pointermove", (event) => {
  if (event.pointerType === "mouse" && !pointer.tapped?.direction) pointer.hovered = rayThrough(event);
});
listen("pointerleave", () => (pointer.hovered = null));

