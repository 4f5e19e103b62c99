// The plan's actions and proposals as one kind of item, and what has become of each.

import { MINUTE, parseTime } from "../time.js";

export const SOON = 10 * MINUTE;
// Long enough to be seen by someone who was on the telephone.
const NEWS_FOR = 2 * MINUTE;

export function readAdvice(published, now) {
  const read = (action) => ({ ...action, due: parseTime(action.due), closed: parseTime(action.closed) });
  const actions = (published.actions ?? []).map(read);
  const proposals = (published.proposals ?? []).map(readProposal);
  const isBack = ({ id }) => [...actions, ...proposals].some((open) => open.id === id);
  // The latest comes first, and only that one tells how the advice stands.
  const histories = Map.groupBy(published.closed_actions ?? [], ({ id }) => id);
  const closed = [...histories.values()].map(([latest]) => read(latest)).filter((each) => !isBack(each));
  const isNews = ({ status, due, by, closed: time }) =>
    now - time < NEWS_FOR && (status === "rejected" || (status === "withdrawn" && (by || due < time + SOON)));
  return { actions, proposals, news: closed.filter(isNews), earlier: closed.filter((each) => !isNews(each)) };
}

function readProposal(proposal) {
  const trains = [...proposal.trains, ...proposal.sets.flatMap((set) => set.trains)];
  const places = proposal.events.map((event) => event.station ?? event.from ?? event.to ?? event.stops?.[0]);
  return { ...proposal, kind: "proposal", status: "offered", due: parseTime(proposal.due), trains: [...new Set(trains)], section: places.find(Boolean) };
}

export const isProposal = (item) => item.kind === "proposal";

/** What can be answered, in the order of the list. */
export const openItems = (plan) => (plan ? [...plan.advice.proposals, ...plan.advice.actions] : []);

export const itemWithId = (plan, id) => openItems(plan).find((item) => item.id === id);

/** The one that the keys answer: the user's choice, or else the soonest that awaits an answer.
 *  A proposal takes trains out of service, so it is never picked for the user. */
export function inHand({ plan, chosenAdvice, answers }) {
  const awaits = ({ id, status }) => status === "offered" && !answers.has(id);
  return itemWithId(plan, chosenAdvice) ?? plan?.advice.actions.find(awaits);
}
