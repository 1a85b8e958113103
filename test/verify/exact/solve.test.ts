import { describe, expect, it } from "vitest";
import { exact } from "../../../src/api/exact.ts";
import { loadModel } from "../../../src/model/load.ts";
import { exactWork, OutOfReach } from "../../../src/verify/exact/solve.ts";
import { inline, read } from "../support.ts";

const chain = (length, drive) =>
  inline(
    `lattice s = chain(${length})`,
    "mode a[s]",
    `hamiltonian sum(0.5 * a[i]'^2 * a[i]^2 + ${drive} * (1 + i/10) * (a[i] + a[i]') for i in s)`,
    "hamiltonian sum(-0.5 * a[i]' * a[j] + h.c. for (i, j) in bonds(s))",
    "dissipator sum(D(a[i]) for i in s)",
    "observe n = <a[0]' * a[0]>",
    "simulate until = 4, every = 1",
  );

describe("the work of exact", { timeout: 120_000 }, () => {
  it("gives the same bits on any number of threads", async () => {
    const [one, three] = [await exact(chain(3, 0.4), { threads: 1 }), await exact(chain(3, 0.4), { threads: 3 })];
    expect(three).toEqual(one);
    // Less than this would never have been shared out.
    await expect(exact(chain(3, 0.4), { mostWork: 3e8, threads: 1 })).rejects.toThrow(OutOfReach);
  });

  it("has errors that cover the truth at a coarse tolerance", async () => {
    const [rough, fine] = [
      await exact(chain(2, 0.6), { tolerance: 1e-2 }),
      await exact(chain(2, 0.6), { tolerance: 1e-8 }),
    ];
    expect(rough.run.cutoffChange).toBeGreaterThan(1e-5);
    expect(fine.run.cutoffChange).toBeLessThan(2e-8);
    const { re, errRe } = rough.observables.n;
    expect(Math.abs(re.at(-1) - fine.observables.n.re.at(-1))).toBeLessThan(errRe.at(-1));
  });

  it("is guessed to within a factor of ten or so, and is infinite past memory", async () => {
    const source = read("test/cases/kerr-driven.lind");
    const guess = exactWork(loadModel(source), [0, 20]);
    expect((await exact(source, { mostWork: 15 * guess })).trust.reasons).toEqual([]);
    await expect(exact(source, { mostWork: guess / 15 })).rejects.toThrow(OutOfReach);
    expect(exactWork(loadModel(chain(20, 2)), [0, 4])).toBe(Number.POSITIVE_INFINITY);
  });
});
