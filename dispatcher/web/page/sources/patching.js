// Applies the JSON Patch of a delta. The service sends only add, remove and replace.

/** Changes `document` in place. */
export function applyPatch(document, patch) {
  for (const { op, path, value } of patch) {
    const steps = path.split("/").slice(1);
    const last = steps.pop();
    const parent = steps.reduce((node, step) => node[step], document);
    if (Array.isArray(parent)) parent.splice(Number(last), op === "add" ? 0 : 1, ...(op === "remove" ? [] : [value]));
    else if (op === "remove") delete parent[last];
    else parent[last] = value;
  }
}
