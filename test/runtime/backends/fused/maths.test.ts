import { afterEach, describe, expect, test, vi } from "vitest";
import { UNARY } from "../../../../src/core/nodes.ts";
import { normalPair } from "../../../../src/runtime/numerics/random.ts";
import { bindingOf, Draft, fill, run, SITES, scattered } from "../native/programs.ts";
import { open } from "./engines.ts";

vi.setConfig({ testTimeout: 120_000 });
afterEach(() => vi.unstubAllEnvs());

const SLOTS = 16;
const OPERATORS = ["exp", "log", "sin", "cos", "sqrt", "roughRsqrt"];

/** Each operator of a table over sites, and then a normal draw. */
function tabulation() {
  const draft = new Draft();
  const { graph } = draft;
  const x = graph.node({ kind: "table", table: 1 });
  const values = [...OPERATORS.map((name) => graph.unary(name, x)), graph.node({ kind: "normal", stream: 1, half: 0 })];
  draft.kernel("tabulate", () => draft.map(SITES, fill(draft.buffer(SITES, values.length, "output"), values)));
  return draft.program();
}

async function tabulate(backend, points) {
  const program = tabulation();
  const binding = { ...bindingOf(1), domainSizes: [1, points.length] };
  binding.tables[1] = { values: Float64Array.from(points), tickStride: 0 };
  const engine = await open(backend, { program });
  const instructions = [run(0), { kind: "sample", buffer: 0 }];
  const islands = [{ number: 0, filled: SLOTS }];
  const { samples } = await engine.simulate({
    binding,
    instructions,
    weights: new Float64Array(),
    key: 3,
    slots: SLOTS,
    islands,
  });
  return (point, channel, slot = 0) => samples[0][(point * (OPERATORS.length + 1) + channel) * SLOTS + slot];
}

describe.each([
  ["native", undefined],
  ["native", "-DLINDC_PORTABLE"],
  ["wasm", undefined],
])("%s with the flags %s", (backend, flags) => {
  const positive = [...scattered(1000, 80), ...scattered(1000, 0.5)].map(Math.exp);
  const angles = [0.01, 0.3, 0.5, 1, 4, 1000].flatMap((size) => [...scattered(400, size)]);
  const exponents = [0.01, 0.2, 1, 80].flatMap((size) => [...scattered(400, size)]);

  test.each([
    ["exp", exponents, 0, 2e-7],
    ["log", positive, 0, 3e-7],
    ["sin", angles, 1, 3e-7],
    ["cos", angles, 1, 3e-7],
    ["sqrt", positive, 0, 1e-7],
    ["roughRsqrt", positive, 0, 1e-4],
  ])("%s is accurate", async (name, given, floor, tolerance) => {
    vi.stubEnv("LINDC_CFLAGS", flags);
    const points = given.map(Math.fround);
    const at = await tabulate(backend, points);
    const errors = points.map((x, n) => {
      const exact = UNARY[name](x);
      return Math.abs(at(n, OPERATORS.indexOf(name)) - exact) / Math.max(floor, Math.abs(exact));
    });
    expect(Math.max(...errors)).toBeLessThan(tolerance);
  });

  test("special values are exact", async () => {
    vi.stubEnv("LINDC_CFLAGS", flags);
    const points = [0, 1, -1, Number.POSITIVE_INFINITY, Number.NaN];
    const at = await tabulate(backend, points);
    expect(points.map((_, n) => at(n, 1))).toEqual(points.map(Math.log));
    expect([0, 2, 3].map((channel) => at(0, channel))).toEqual([1, 0, 1]);
  });

  test("normal draws are those of the reference", async () => {
    vi.stubEnv("LINDC_CFLAGS", flags);
    const at = await tabulate(backend, angles);
    const errors = angles.flatMap((_, site) =>
      Array.from(
        { length: SLOTS },
        (_, slot) => at(site, OPERATORS.length, slot) - normalPair(3, 2 * site + 1, slot, 0)[0],
      ),
    );
    expect(Math.max(...errors.map(Math.abs))).toBeLessThan(2e-5);
  });
});
