import { type Method, type ModelSource, methodOf } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import { loadModel, parseChannels } from "../model/load.ts";
import type { Model } from "../model/model.ts";
import { checkSettings } from "../model/settings.ts";
import { type Derivation, deriveAll, type Request } from "../symbolic/derivation.ts";
import { type NumericDocument, type SymbolicDocument, toJson } from "../symbolic/print/json.ts";
import { printLatex, printText } from "../symbolic/print/page.ts";

export type { NumericDocument, SymbolicDocument };

export interface DeriveOptions {
  readonly method?: Method;
  readonly format?: "text" | "latex" | "json";
  /** Operators or pairs, written as in a `channels` statement, in place of the model's channels. */
  readonly moments?: readonly string[];
  /** Put in the parameters' values, and write one equation for each site. */
  readonly numeric?: boolean;
  /** The time at which numeric coefficients are taken; 0 by default. */
  readonly time?: number;
  /** Also give the Stratonovich drift. */
  readonly stratonovich?: boolean;
}

const PRINTERS = new Map<string, (derivation: Derivation) => string>([
  ["text", printText],
  ["latex", printLatex],
  ["json", (derivation) => JSON.stringify(toJson(derivation))],
]);

/** The drift, diffusion, noise and exact moment equations of a model, as `lindc derive` prints them. */
export function derive(source: ModelSource, options: DeriveOptions = {}): string {
  const print = PRINTERS.get(options.format ?? "text");
  if (!print) throw new UsageError(`there is no format "${options.format}"; choose text, latex or json`);
  return print(derivation(source, options));
}

/** The same equations, as the object that the JSON format holds. */
export function deriveEquations(source: ModelSource, options: DeriveOptions & { numeric: true }): NumericDocument;
export function deriveEquations(source: ModelSource, options?: DeriveOptions): NumericDocument | SymbolicDocument;
export function deriveEquations(source: ModelSource, options: DeriveOptions = {}): NumericDocument | SymbolicDocument {
  return toJson(derivation(source, options));
}

function derivation(
  source: ModelSource,
  { method, moments = [], numeric, time, stratonovich = false }: DeriveOptions,
): Derivation {
  if (time !== undefined && !numeric) throw new UsageError("--time needs --numeric; without it, t stays a symbol");
  if (time !== undefined && !Number.isFinite(time)) throw new UsageError(`--time must be a finite number, not ${time}`);
  checkSettings("simulate", { method });
  const model = loadModel(source);
  const channels = moments.length === 0 ? model.channels : moments.flatMap((text) => labelledChannels(model, text));
  return deriveAll(model, {
    method: methodOf(model, method),
    channels,
    stratonovich,
    time: numeric ? (time ?? 0) : null,
  });
}

function labelledChannels(model: Model, text: string): Request["channels"] {
  const families = parseChannels(model, [text]);
  const isPair = /^\s*\(\s*\d+\s*,/.test(text);
  const isSingle = !isPair && families.length === 1 && families[0].free.indices.length === 0;
  return isSingle ? [{ ...families[0], label: text.trim() }] : families;
}
