/** The tests of moments and tails see only a run's checked outputs, which are all of them unless there are very many. */
import type { Evidence } from "./evidence.ts";
import type { Finding } from "./finding.ts";
import { checkedOutputs, checksOf } from "./tally.ts";

export class Checks {
  /** As if the run had no other outputs, and no observables. */
  readonly evidence: Evidence;
  private readonly outputs: readonly number[];

  constructor(whole: Evidence) {
    const { tally, twins, times } = whole;
    this.outputs = checkedOutputs(tally.shape);
    this.evidence = {
      ...whole,
      times: this.select(times),
      tally: checksOf(tally),
      twins: twins && { ...twins, tallies: [checksOf(twins.tallies[0]), checksOf(twins.tallies[1])] },
    };
  }

  /** From one item for each output to one for each check. */
  select<Item>(items: readonly Item[]): Item[] {
    return this.outputs.map((output) => items[output]);
  }

  /** The other way round: an output between two checks gets the item of the second. */
  spread<Item>(items: readonly Item[]): Item[] {
    return this.outputs.flatMap((output, check) =>
      Array<Item>(output - (this.outputs[check - 1] ?? -1)).fill(items[check]),
    );
  }

  /** What a check finds may have begun just after the one before. */
  dated(findings: readonly Finding[]): Finding[] {
    return findings.map((finding) => ({ ...finding, output: (this.outputs[finding.output - 1] ?? -1) + 1 }));
  }
}
