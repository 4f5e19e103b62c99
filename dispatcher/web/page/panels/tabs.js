// The values of `state.dock` that are not the name of a core.

export const LAYOUT = "layout";
export const OVERVIEW = "network";
