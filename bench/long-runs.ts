/** Runs with fast drives, fast linear rates or very many outputs, as whole processes. */
import type { Result } from "../src/core/result.ts";
import {
  atMost,
  benchModel,
  fastest,
  figure,
  type Line,
  launch,
  measureProcess,
  modelCommand,
  smallRunSeconds,
} from "./measure.ts";

/** Refuses a result that is not reliable at `output`, or is off by more than 4 errors and `tolerance`. */
function check(
  result: Result,
  name: string,
  output: number,
  part: "re" | "im",
  expected: number,
  tolerance: number,
): void {
  const series = result.observables[name];
  const [value, error] = [series[part][output], series[part === "re" ? "errRe" : "errIm"][output]].map(Number);
  const time = result.time[output];
  if (!(Number(result.trust.reliableUntil) >= time)) throw new Error(`${name} is not reliable at t = ${time}`);
  if (!(Math.abs(value - expected) <= 4 * error + tolerance))
    throw new Error(`${name} is ${value} at t = ${time}, not ${expected}`);
}

/** The first try may have to build the kernels. */
function inSmallRuns(model: string, tries: number, most: number, work: string): { line: Line; result: Result } {
  const { seconds, output } = fastest(tries, () => launch(modelCommand(benchModel(model)), { allCores: true }));
  const small = smallRunSeconds();
  const details = `${figure(seconds)} s against ${figure(small)} s`;
  const line = atMost(most, seconds / small, `${work}, against a run of 1,000 trajectories`, details);
  return { line, result: JSON.parse(output) as Result };
}

export function fastDrives(): Line[] {
  const carrier = inSmallRuns("carrier", 3, 4, "256 periods of a carrier, with no noise");
  const chirp = inSmallRuns("chirp", 3, 4, "A chirp of 5,000 radians, with no noise");
  check(carrier.result, "shift", 4, "re", 0, 1e-9);
  check(chirp.result, "field", 2, "re", 1.23812, 1e-6);
  check(chirp.result, "field", 2, "im", -1.240309, 1e-6);
  return [carrier.line, chirp.line];
}

/** At each output, from the classical equations in float64: RK4 at dt = 0.008, and 128 nodes over the thermal energy. */
const CLASSICAL_PHONONS = [4, 3.663, 3.397, 3.172, 2.977, 2.802, 2.645, 2.502, 2.371, 2.25, 2.139].map((n) => 1e6 * n);

export function cooling(): Line[] {
  launch(modelCommand(benchModel("cooling"), "--until", "1"));
  const { line, result } = inSmallRuns("cooling", 1, 100, "Cooling of a hot mirror over 10,000 periods");
  const reached = Number(result.trust.reliableUntil);
  for (const [output, time] of result.time.entries())
    if (time <= reached) check(result, "phonons", output, "re", CLASSICAL_PHONONS[output], 0);
  const end = Number(result.time.at(-1));
  return [
    line,
    { work: "Its reliable stretch", measured: `**t = ${reached}**`, target: `${end}`, met: reached === end },
  ];
}

export function manyOutputs(): Line[] {
  const path = benchModel("outputs");
  launch(modelCommand(path, "--trajectories", "1000"));
  const [few, many] = ["0.1", "0.001"].map((every) => measureProcess(modelCommand(path, "--every", every)));
  // From `lindc exact`.
  check(JSON.parse(many.output) as Result, "n", 20_000, "re", 1.50489, 1e-5);
  const details = `${figure(many.seconds)} s against ${figure(few.seconds)} s`;
  return [
    atMost(5, many.seconds / few.seconds, "20,000 output times, against 200", details),
    {
      work: "Their peak memory",
      measured: `**${figure(many.megabytes)} MB**`,
      target: "< 400 MB",
      met: many.megabytes < 400,
    },
  ];
}
