/** Models with products of sums and multiple sums, as whole processes. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Result } from "../src/core/result.ts";
import { atMost, benchModel, fastest, figure, type Line, launch, modelCommand, smallRunSeconds } from "./measure.ts";

/** The first try may have to build the kernels. */
function timed(tries: number, path: string, ...flags: string[]): { seconds: number; result: Result } {
  const { seconds, output } = fastest(tries, () => launch(modelCommand(path, ...flags), { allCores: true }));
  const result = JSON.parse(output) as Result;
  if (result.trust.reliableUntil !== result.time.at(-1)) throw new Error(`${path} is not reliable to its end`);
  return { seconds, result };
}

const last = (values: readonly (number | null)[]): number => Number(values.at(-1));

export function momentum(folder: string): Line[] {
  const path = join(folder, "density.lind");
  const density = "observe density = mean(<a[i]' * a[i]> for i in sites)";
  writeFileSync(path, readFileSync(benchModel("momentum"), "utf8").replace(/^observe .*/m, density));
  const [spectrum, plain] = [benchModel("momentum"), path].map((model) => timed(3, model));
  // Parseval's theorem. The two runs may take different steps.
  const occupations = Object.values(spectrum.result.observables).map(({ re }) => last(re));
  const mean = occupations.reduce((total, value) => total + value) / occupations.length;
  const expected = last(plain.result.observables.density.re);
  if (!(Math.abs(mean / expected - 1) < 0.01))
    throw new Error(`n(k) has the mean ${mean}, and the density is ${expected}`);
  const details = `${figure(spectrum.seconds)} s against ${figure(plain.seconds)} s`;
  return [atMost(3, spectrum.seconds / plain.seconds, "n(k) on 256 sites, against the density alone", details)];
}

export function comb(): Line[] {
  const { seconds, result } = timed(3, benchModel("comb"));
  const { re, errRe } = result.observables["n[3]"];
  if (!(Math.abs(last(re) - 365.9) < 3 * Math.hypot(0.6, last(errRe))))
    throw new Error(`the pumped mode ends at n = ${last(re)}`);
  const small = smallRunSeconds();
  const wide = timed(1, benchModel("comb"), "--set", "M=31").seconds;
  const details = `${figure(seconds)} s against ${figure(small)} s`;
  return [
    atMost(6, seconds / small, "Four-wave mixing of 7 modes, against a run of 1,000 trajectories", details),
    { work: "The same with 31 modes", measured: `**${figure(wide)} s**`, target: "≤ 300 s", met: wide <= 300 },
  ];
}
