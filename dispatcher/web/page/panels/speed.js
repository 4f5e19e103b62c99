// A train's speed advice, for as long as it applies.

import { html } from "../dom.js";
import { clock, clockWithSeconds, parseTime } from "../time.js";
import { sentence } from "./words.js";

export function speedAdvice({ speed_advice: advice }, now) {
  if (!advice || parseTime(advice.clear) <= now) return null;
  const start = parseTime(advice.start);
  return html(
    "p",
    {},
    html("b", {}, `Speed advice${start > now ? ` from ${clock(start)}` : ""}: `),
    `${sentence(advice.text)}. The way is clear at ${clockWithSeconds(parseTime(advice.clear))}.`,
  );
}
