/** Reads the values of flags. Nothing is guessed: `1e5` is a count, and `10k`, `0x10` or `1,5` are errors. */

import { InvalidArgumentError } from "commander";
import type { Axis } from "../output/documents.ts";
import { evenlySpaced } from "../output/grid.ts";
import type { ShardSpec } from "../runtime/storage/shard.ts";

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const MOST_GRID_POINTS = 10_000;

const checked =
  (needs: string, accepts: (value: number) => boolean) =>
  (text: string): number => {
    const value = DECIMAL.test(text.trim()) ? Number(text) : Number.NaN;
    if (!Number.isFinite(value) || !accepts(value)) throw new InvalidArgumentError(`"${text}" is not ${needs}.`);
    return value;
  };

export const real = checked("a number", () => true);
export const positive = checked("a number above 0", (value) => value > 0);
export const nonNegative = checked("a number from 0 up", (value) => value >= 0);

export const whole = (least: number, most = Number.MAX_SAFE_INTEGER) =>
  checked(
    `a whole number from ${least} ${most === Number.MAX_SAFE_INTEGER ? "up" : `to ${most}`}`,
    (value) => Number.isInteger(value) && value >= least && value <= most,
  );

export const repeated =
  <Value>(read: (text: string) => Value) =>
  (text: string, earlier: readonly Value[] = []): Value[] => [...earlier, read(text)];

/** `FIRST:LAST:COUNT`, or a list with commas. */
export function grid(text: string): number[] {
  const parts = text.split(":");
  if (parts.length === 1) return text.split(",").map(real);
  if (parts.length !== 3) throw new InvalidArgumentError("Write FIRST:LAST:COUNT, or a list such as 1,2,5.");
  return evenlySpaced(real(parts[0]), real(parts[1]), whole(2, MOST_GRID_POINTS)(parts[2]));
}

function assignment(text: string): [string, string] {
  const [, name, value] = /^\s*([^=\s]+)\s*=\s*(\S.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError("Write NAME=VALUE.");
  return [name, value];
}

export const override = (text: string, earlier: Readonly<Record<string, string>> = {}): Record<string, string> =>
  Object.fromEntries([...Object.entries(earlier), assignment(text)]);

export function axis(text: string): Axis {
  const [name, values] = assignment(text);
  return { name, values: grid(values) };
}

export function shard(text: string): ShardSpec | "auto" {
  if (text === "auto") return text;
  const [index, count] = (/^(\d{1,6})\/(\d{1,6})$/.exec(text) ?? []).slice(1).map(Number);
  if (!(index >= 1 && index <= count)) throw new InvalidArgumentError("Write K/N with K from 1 to N, or auto.");
  return { index, count };
}
