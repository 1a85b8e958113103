/** The colours of a figure's curves. */

/** Okabe and Ito's colours, which stay apart for colour-blind readers. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999"];
const BLACK = "#000000";

export interface Entry {
  readonly label: string;
  readonly dashed: boolean;
}

/** In the order of the entries. A lone dashed curve is a reference, and black. More curves than colours run through a rainbow. */
export function coloursFor(entries: readonly Entry[]): string[] | { scheme: "turbo"; extent: number[] } {
  if (entries.length > COLOURS.length) return { scheme: "turbo", extent: [0, 1] };
  const [reference, ...others] = entries.filter(({ dashed }) => dashed);
  if (!reference || others.length > 0) return COLOURS;
  return COLOURS.filter((colour) => colour !== BLACK).toSpliced(entries.indexOf(reference), 0, BLACK);
}
