import { Refusal } from "../diagnostics/diagnostic.ts";
import { didYouMean, oneOf } from "../diagnostics/suggest.ts";
import type { Assignment, Expression } from "../parser/syntax.ts";
import { type Context, quote } from "./context.ts";
import { refuseParts } from "./declarations.ts";
import { toConstant } from "./expression.ts";
import { formatNumber } from "./numbers.ts";
import { RULES, type Rule } from "./settings.ts";

/** One of the rule's words, or a file name, which needs no quotes if it reads like `gauges/kerr.json`. */
function toWord(value: Expression, words: readonly string[], { text }: Context): string | undefined {
  if (value.kind === "text") return value.value;
  const typed = text.slice(value.span.start, value.span.end);
  if (value.kind === "name") return words.find((word) => word === value.name.toLowerCase());
  if (words.includes(typed.toLowerCase())) return typed.toLowerCase();
  return /^\S+\.\p{L}+$/u.test(typed) ? typed : undefined;
}

function toValue(key: string, value: Expression, rule: Rule, context: Context): string | number {
  if (rule.words) {
    const word = toWord(value, rule.words, context);
    if (word !== undefined && rule.accepts(word)) return word;
    const hint = value.kind === "name" ? didYouMean(value.name, rule.words) : undefined;
    throw new Refusal(value.span, `\`${key}\` must be ${rule.needs}, not ${quote(context.text, value.span)}`, hint);
  }
  const number = context.names.numbers.constant(toConstant(value, context, `\`${key}\``), value.span);
  if (number.im === 0 && rule.accepts(number.re)) return number.re;
  throw new Refusal(value.span, `\`${key}\` must be ${rule.needs}, not ${formatNumber(number)}`);
}

/** Adds one `key = value` of a `simulate` or `train` statement to its settings. */
export function readSetting(
  statement: "simulate" | "train",
  assignment: Assignment,
  settings: Record<string, string | number>,
  context: Context,
): void {
  const { name, span } = assignment.name;
  const key = name.toLowerCase();
  const rule = RULES[statement].get(key);
  if (rule === undefined) {
    throw new Refusal(span, `\`${statement}\` has no setting \`${name}\``, oneOf(key, [...RULES[statement].keys()]));
  }
  if (key in settings) throw new Refusal(span, `\`${key}\` is set twice`, "remove one");
  refuseParts(assignment, "subscripts", "type", "clauses");
  settings[key] = toValue(key, assignment.value, rule, context);
}
