// Starts the viewer.

import { showBodies } from "./bodies.js";
import { connectControls } from "./controls.js";
import { showData, showPlan } from "./maps.js";
import { loadModel } from "./model.js";
import { showSection } from "./section.js";
import { showSolid } from "./solid.js";
import { Store } from "./state.js";
import { find } from "./text.js";

async function startViewer() {
  const data = find("#viewer-data", HTMLScriptElement);
  const store = new Store(await loadModel(JSON.parse(data.text)));
  const { survey, cells } = store.model;
  connectControls(store);
  if (survey) showData(store, survey);
  showPlan(store);
  showSection(store);
  showSolid(store);
  if (cells) showBodies(store, cells);

  const viewer = find("#viewer", HTMLElement);
  viewer.hidden = false;
  store.state.width = viewer.clientWidth;
  store.flush();
  const resize = () => viewer.clientWidth !== store.state.width && store.set({ width: viewer.clientWidth });
  new ResizeObserver(resize).observe(viewer);
}

const viewerStatus = find("#viewer-status", HTMLElement);
viewerStatus.textContent = "The viewer is starting…";
startViewer().then(
  () => viewerStatus.remove(),
  (error) => {
    find("#viewer", HTMLElement).hidden = true;
    viewerStatus.textContent = `The viewer could not start (${error}). The fixed pictures are below.`;
    console.error(error);
  },
);
