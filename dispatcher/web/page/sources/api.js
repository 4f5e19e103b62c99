// Requests to the service. Paths are relative, so that a proxy may put the page under a prefix.

const PATIENCE_MS = 130_000;

/** The service answered, and said no. After any other error nobody knows what it did. */
export class Refusal extends Error {}

export async function ask(path, body) {
  const posting = body && {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  };
  // `location` leaves out a login that was typed into the address, which `fetch` would refuse.
  const address = new URL(path, location.origin + location.pathname);
  const response = await fetch(address, { ...posting, signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.ok) return response.json();
  const answer = await response.json().catch(() => ({}));
  const reason = answer.reason ?? answer.detail ?? `the answer was HTTP ${response.status}`;
  throw response.status < 500 ? new Refusal(reason) : new Error(reason);
}
