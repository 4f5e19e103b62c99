// What is wrong on the network, place by place, the worst first.

import { sentence, whereabouts } from "../panels/words.js";
import { byDelay, grade, tag } from "../railway/lateness.js";
import { movementAt } from "../railway/plan.js";

const GRADES = { closure: "very-late", closed_switch: "very-late", blocked: "very-late", slow_section: "late" };

/** Each has a `section`, a `look` and a `text`, and a late train's has the `train`. */
export function troubleOf({ plan, network, now }) {
  const restrictions = plan.restrictions.filter(({ kind }) => GRADES[kind]);
  const late = [...plan.trains.values()].filter((train) => grade(train.lateness) !== "punctual" || plan.heldKeys.has(train.key));
  const ofTrain = (train) => ({
    section: sectionOf(train, now),
    look: plan.heldKeys.has(train.key) ? "very-late" : grade(train.lateness),
    text: `${tag(train)} ${(movementAt(train, now) ? whereabouts(train, network, now) : `at ${network.nameOf(sectionOf(train, now))}`)}`,
    train,
  });
  return [
    ...plan.alarms.map(({ section, text }) => ({ section, look: "very-late", text: sentence(text) })),
    ...restrictions.map(({ section, kind, text }) => ({ section, look: GRADES[kind], text: sentence(text) })),
    ...late.sort(byDelay).map(ofTrain),
  ].filter(({ section }) => network.section(section));
}

function sectionOf(train, now) {
  const [first, last] = [train.movements[0], train.movements.at(-1)];
  return (movementAt(train, now) ?? (first?.enter > now ? first : last))?.section;
}
