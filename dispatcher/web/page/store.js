// What the page knows. However many updates come, each part is drawn at most once a frame.

export const state = {
  network: null,
  plan: null,
  now: null,
  changes: [],
  cores: new Map(),
  status: null,
  /** "connecting", "open", "lost", or "replay". */
  link: "connecting",
  /** The `network` last asked for, and the `counts` of trains on its ways. */
  flows: null,
  /** Chains of stations that cover every line, the main one first. */
  branches: [],
  corridor: null,
  view: null,
  /** The keys of trains. */
  selected: null,
  hovered: null,
  station: null,
  /** Under the diagram: a core's name, "layout", "network", or null for the station's tracks over time. */
  dock: null,
  /** The `network` and `station` last asked for, and then their `drawing` or a `fault`. */
  schematic: null,
  search: "",
  /** By key, the timetabled trains that the search has found. Most are beyond the plan's horizon. */
  later: new Map(),
  /** By key, the timetabled trains that the open form has looked up. */
  booked: new Map(),
  /** The `name` and `role` of whoever is logged in. */
  user: null,
  /** The id of the action or proposal that the user has picked. */
  chosenAdvice: null,
  /** By that id, the answers that have been sent, and that no plan shows yet. */
  answers: new Map(),
  failedAnswer: null,
  isComparing: true,
  /** The chosen advice's `id`, and then the what-if's `answer` and `preview`, or a `fault`. */
  comparison: null,
  isActing: false,
  preview: null,
  theme: null,
  size: null,
};

const watchers = [];
let changed = new Set();

export function update(fields) {
  for (const [name, value] of Object.entries(fields)) {
    if (state[name] === value) continue;
    if (!changed.size) requestAnimationFrame(draw);
    state[name] = value;
    changed.add(name);
  }
}

export function watch(names, action) {
  watchers.push({ names, action });
}

function draw() {
  const due = watchers.filter(({ names }) => names.some((name) => changed.has(name)));
  changed = new Set();
  for (const { action } of due) {
    try {
      action(state);
    } catch (error) {
      // One failing panel must not freeze the others, least of all the warnings.
      reportError(error);
    }
  }
}
