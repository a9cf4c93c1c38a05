// The map has a socket of its own, in viser's worker. viser reopens it only in a window that has
// the focus, and never if it has merely gone quiet. So we watch it, and reopen it ourselves.
const FIRST_PATIENCE = 3000; // ms
const LONGEST_PATIENCE = 30000;
const map = { worker: null, camera: null, ticket: -Infinity, heardAt: 0, patience: FIRST_PATIENCE };

window.Worker = class extends Worker {
  constructor(...settings) {
    super(...settings);
    this.addEventListener("message", ({ data }) => {
      if (data.type === "connected" || data.type === "closed") map.worker = this;
      if (data.type === "connected" || data.messages) map.heardAt = performance.now();
      // Each frame comes with the view's time, as the position of a hidden node.
      const stamp = data.messages?.findLast((each) => each.name === "/ticket" && each.position);
      if (stamp) [map.ticket, map.patience] = [stamp.position[0], FIRST_PATIENCE];
    });
  }

  postMessage(data, ...rest) {
    if (data.message?.type === "ViewerCameraMessage") map.camera = data.message;
    super.postMessage(data, ...rest);
  }
};

function reopenMapIfQuiet() {
  if (!map.worker || performance.now() - map.heardAt < map.patience) return;
  map.worker.postMessage({ type: "retry" });
  map.heardAt = performance.now();
  // On a slow line, the first frame may take long.
  map.patience = Math.min(2 * map.patience, LONGEST_PATIENCE);
}

