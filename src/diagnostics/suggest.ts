import { distance } from "fastest-levenshtein";

const letters = (name: string): string => [...name].sort().join("");

/** Edits between two names. A change of case costs next to nothing, and two swapped letters cost one edit. */
function difference(typed: string, known: string): number {
  const edits = distance(typed.toLowerCase(), known.toLowerCase());
  return edits === 2 && letters(typed) === letters(known) ? 1 : edits;
}

/** The known name that was most likely meant, if any is close. */
export function closest(typed: string, known: Iterable<string>): string | undefined {
  let best: string | undefined;
  let least = Math.min(3, Math.floor((typed.length + 1) / 3)) + 1;
  for (const name of known) {
    const edits = Math.abs(name.length - typed.length) < least ? difference(typed, name) : least;
    if (edits < least) [best, least] = [name, edits];
  }
  return best;
}

export function didYouMean(typed: string, known: Iterable<string>): string | undefined {
  const name = closest(typed, known);
  return name === undefined ? undefined : `did you mean \`${name}\`?`;
}

/** A hint for a word that must be one of a few. */
export const oneOf = (typed: string, known: readonly string[]): string =>
  didYouMean(typed, known) ?? `use one of ${known.join(", ")}`;
