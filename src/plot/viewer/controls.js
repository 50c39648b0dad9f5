// The page's controls: each sets the state, and follows it.

import { css } from "./colour.js";
import { EXAGGERATIONS, FIRST_CAMERA } from "./state.js";
import { clamp, find, metres } from "./text.js";

/** @import { Cells } from "./model.js" */
/** @import { Pair } from "./payload.js" */
/** @import { State, Store } from "./state.js" */

/** @param {string} id */
function input(id) {
  return find(`#${id}`, HTMLInputElement);
}

/** @param {string[]} ids */
function hide(...ids) {
  for (const id of ids) {
    const element = find(`#${id}`, HTMLElement);
    (element.closest("label") ?? element).hidden = true;
  }
}

/**
 * @param {string} id
 * @param {string[]} choices
 * @param {(index: number) => void} choose
 */
function menu(id, choices, choose, first = 0) {
  const select = find(`#${id}`, HTMLSelectElement);
  select.replaceChildren(...choices.map((text, at) => new Option(text, text, false, at === first)));
  select.addEventListener("change", () => choose(select.selectedIndex));
}

/**
 * @param {string} id
 * @param {() => void} act
 */
function button(id, act) {
  find(`#${id}`, HTMLButtonElement).addEventListener("click", act);
}

/**
 * Boxes for numbers that belong together. What `accept` turns down is put back as it was.
 * @param {Store} store
 * @param {string[]} ids
 * @param {keyof State} key
 * @param {() => (number | string)[]} read
 * @param {(values: number[], edited: number) => Partial<State> | false} accept
 */
function numberBoxes(store, ids, key, read, accept) {
  const boxes = ids.map(input);
  const show = () => read().forEach((value, at) => (boxes[at].value = String(value)));
  store.watch([key], show);
  boxes.forEach((box, edited) =>
    box.addEventListener("change", () => {
      const values = boxes.map((each) => each.valueAsNumber);
      const changes = values.every(Number.isFinite) && accept(values, edited);
      if (changes) store.set(changes);
      else show();
    }),
  );
}

/** @param {Store} store */
function connectToolbar(store) {
  const { model, state } = store;
  /** @type {Map<unknown, Pair>} The limits that the user has set. Densities share theirs. */
  const chosen = new Map();
  const keyOf = (/** @type {State["layer"]} */ layer) => (layer.kind === "density" ? layer.kind : layer);
  menu("layer", model.layers.map((layer) => layer.title), (index) => {
    const layer = model.layers[index];
    store.set({ layer, limits: chosen.get(keyOf(layer)) ?? layer.limits });
    if (layer.kind === "density") store.set({ bodyLayer: layer, threshold: state.threshold });
    find("#limits", HTMLElement).hidden = layer.kind === "category";
    const entries = (layer.names ?? []).map((name, category) => {
      const [entry, swatch] = ["group", "swatch"].map((className) => Object.assign(document.createElement("span"), { className }));
      swatch.style.background = css(store.scale().colour(category));
      entry.append(swatch, name);
      return entry;
    });
    find("#categories", HTMLElement).replaceChildren(...entries);
  });
  const rounded = () => {
    const digits = 3 + Math.log10(Math.max(...state.limits.map(Math.abs)) / (state.limits[1] - state.limits[0]));
    return state.limits.map((limit) => Number(limit.toPrecision(clamp(Math.round(digits) || 3, 3, 9))));
  };
  numberBoxes(store, ["limit-low", "limit-high"], "limits", rounded, ([low, high], edited) => {
    const { kind } = state.layer;
    const reach = Math.abs(edited ? high : low);
    /** @type {Pair} White stays at zero. */
    const limits = kind === "density" || kind === "signed" ? [-reach, reach] : [low, high];
    if (limits[0] >= limits[1] || (kind === "sensitivity" && low <= 0)) return false;
    chosen.set(keyOf(state.layer), limits);
    return { limits };
  });
  const stretches = EXAGGERATIONS.map((factor) => (factor === 1 ? "to scale" : `×${factor}`));
  const first = EXAGGERATIONS.indexOf(state.exaggeration);
  menu("exaggeration", stretches, (index) => store.set({ exaggeration: EXAGGERATIONS[index] }), first);
  const padding = input("padding");
  store.watch(["space"], () => (padding.checked = state.space === model.whole));
  padding.addEventListener("change", () => store.set({ space: padding.checked ? model.whole : model.window }));
  if (JSON.stringify(model.whole) === JSON.stringify(model.window)) hide("padding");
}

/** @param {Store} store */
function connectSection(store) {
  const { model, state } = store;
  const span = model.window.high[0] - model.window.low[0];
  const ends = () => state.section.flat().map((at) => metres(at, span).replace("−", "-"));
  numberBoxes(store, ["a-east", "a-north", "b-east", "b-north"], "section", ends, ([a, b, c, d]) => {
    const length = Math.hypot(c - a, d - b);
    return length > 0 && length < Infinity && { section: [[a, b], [c, d]] };
  });
  const [east, north] = model.focus;
  button("west-east", () => store.set({ section: [[state.space.low[0], north], [state.space.high[0], north]] }));
  button("south-north", () => store.set({ section: [[east, state.space.low[1]], [east, state.space.high[1]]] }));
}

/**
 * The slider steps through the middles of the mesh's own levels, going down.
 * @param {Store} store
 * @param {Cells} cells
 */
function connectSlice(store, { mesh }) {
  const { model, state } = store;
  const [slider, planes] = [input("level"), mesh.planes()];
  const middles = planes.slice(1).map((top, at) => (top + planes[at]) / 2).reverse();
  const levels = () => {
    const [bottom, top] = [state.space.low[2], state.space.high[2]];
    /** @type {number[]} */
    const within = [];
    for (const level of middles.filter((middle) => middle >= bottom && middle <= top)) {
      // The thinnest levels of a deep octree would take up the whole slider.
      if ((within.at(-1) ?? Infinity) - level >= (top - bottom) / 400) within.push(level);
    }
    return within.length > 0 ? within : [state.level];
  };
  slider.addEventListener("input", () => store.set({ level: levels()[slider.valueAsNumber] }));
  store.watch(["level", "space", "isDraped"], () => {
    const offsets = levels().map((level) => Math.abs(level - state.level));
    slider.max = String(offsets.length - 1);
    slider.valueAsNumber = offsets.indexOf(Math.min(...offsets));
    const length = (/** @type {number} */ value) => metres(value, model.window.high[2] - model.window.low[2]);
    const text = state.isDraped ? `${length(model.typicalGround - state.level)} m deep` : `Upward ${length(state.level)} m`;
    find("#level-text", HTMLElement).textContent = text;
    slider.setAttribute("aria-valuetext", text);
  });
}

/**
 * @param {Store} store
 * @param {Cells} cells
 */
function connectThreshold(store, { layers, thresholdStep: step }) {
  const { state } = store;
  const slider = input("threshold");
  const onStep = (/** @type {number} */ value) => Number((Math.round(value / step) * step).toPrecision(10));
  // The true totals of merged cells are known at whole steps only.
  const allowed = (/** @type {number} */ value) => {
    const { totals } = state.bodyLayer;
    return totals ? onStep(clamp(value, step, step * Math.max(1, totals.length - 1))) : value;
  };
  const peak = Math.max(-layers[0].extent[0], layers[0].extent[1]);
  // A spike would leave the useful thresholds in the slider's first pixels.
  const most = Math.max(2 * step, onStep(Math.min(peak, 3 * layers[0].limits[1])));
  Object.assign(slider, { min: String(step), max: String(most), step: String(step) });
  slider.addEventListener("input", () => store.set({ threshold: onStep(slider.valueAsNumber) }));
  // This watcher runs before those of the views.
  store.watch(["threshold"], () => (slider.valueAsNumber = state.threshold = allowed(state.threshold)));
  numberBoxes(store, ["threshold-value"], "threshold", () => [state.threshold], ([value]) => {
    return value !== 0 && { threshold: Math.abs(value) };
  });
  const sign = find("#sign", HTMLSelectElement);
  sign.value = "0";
  sign.addEventListener("change", () => store.set({ sign: Number(sign.value) }));
}

/**
 * Connects the controls, and hides those that this page has no use for.
 * @param {Store} store
 */
export function connectControls(store) {
  const { cells, surface, survey, ground } = store.model;
  connectToolbar(store);
  connectSection(store);
  button("reset-view", () => store.set({ camera: FIRST_CAMERA }));
  for (const [id, key] of /** @type {const} */ ([
    ["fade", "isFaded"],
    ["drape", "isDraped"],
    ["show-ground", "showsGround"],
    ["show-stations", "showsStations"],
    ["show-holes", "showsHoles"],
    ["show-section", "showsSection"],
  ])) {
    const box = input(id);
    box.addEventListener("change", () => store.set({ [key]: box.checked }));
    store.watch([key], () => (box.checked = store.state[key]));
  }
  if (survey) {
    const data = /** @type {const} */ (["observed", "predicted", "residual"]);
    menu("field", survey.fields.map((field) => field.name), (field) => store.set({ field }));
    menu("datum", ["Observed", "Predicted", "Residual"], (index) => store.set({ datum: data[index] }));
    if (survey.fields.length === 1) hide("field");
    if (!survey.fields[0].predicted) hide("datum");
  } else {
    hide("data", "show-stations");
    find("#solid", HTMLElement).classList.add("wide");
  }
  if (cells) {
    connectSlice(store, cells);
    connectThreshold(store, cells);
  } else {
    hide("levels", "thresholds", "bodies", "show-section");
    find("#plan-title", HTMLElement).textContent = "Interface";
  }
  if (!cells?.investigation) hide("fade");
  if (!ground) hide("show-ground");
  if (!(cells?.holes ?? surface?.wells)?.length) hide("show-holes");
}
