import { type Method, type ModelSource, methodOf } from "../core/description.ts";
import type { SourceText } from "../diagnostics/diagnostic.ts";
import { loadModel } from "../model/load.ts";
import type { Model } from "../model/model.ts";
import { checkSettings } from "../model/settings.ts";
import { denseNoiseOf } from "../symbolic/dense-noise.ts";
import { deriveMoment, derivePhaseSpace, isObstruction } from "../symbolic/derive.ts";
import { deriveWigner, symmetricOrder } from "../symbolic/wigner/derive.ts";
import { compareWithNotes, type NotesReport, printNotesReport } from "../verify/against.ts";
import { type Check, type Claims, checkClaims } from "../verify/checks.ts";
import { checkWigner, type WignerClaims } from "../verify/wigner.ts";
import { inspectKernels } from "./inspect.ts";

export type { Check, NotesReport };

export interface VerifyOptions {
  readonly method?: Method;
  /** Moment equations in LaTeX, to compare with the derived ones. */
  readonly against?: SourceText;
  /** Of the random parameters, states and gauges. */
  readonly seed?: number;
}

export interface Verification {
  readonly format: "lindc-verification/1";
  readonly passed: boolean;
  readonly checks: readonly Check[];
  /** Sentences on what could not be checked. */
  readonly remarks: readonly string[];
  readonly notes?: NotesReport;
}

export function claimsOf(model: Model): Claims {
  const phaseSpace = derivePhaseSpace(model);
  return {
    moment: (family) => deriveMoment(model, family),
    phaseSpace: isObstruction(phaseSpace) ? null : phaseSpace,
    denseNoise: isObstruction(phaseSpace) ? null : denseNoiseOf(model, phaseSpace),
    kernels: inspectKernels,
  };
}

export const wignerClaimsOf = (model: Model): WignerClaims => ({
  equations: deriveWigner(model),
  symbol: (family) => symmetricOrder(model, family),
});

/** Checks a model's derived equations and its kernels by independent routes. */
export async function verify(source: ModelSource, options: VerifyOptions = {}): Promise<Verification> {
  const { against, seed = 1, method } = options;
  checkSettings("simulate", { seed, method });
  const model = loadModel(source);
  const notes = against && compareWithNotes(model, against);
  const isWigner = methodOf(model, method) === "wigner";
  const claims = { ...claimsOf(model), ...(isWigner && { phaseSpace: null }) };
  const checks = [
    ...(await checkClaims(model, claims, seed)),
    ...(isWigner ? checkWigner(model, wignerClaimsOf(model), seed) : []),
  ];
  return {
    format: "lindc-verification/1",
    passed: checks.every(({ passed }) => passed) && notes?.passed !== false,
    checks,
    remarks:
      claims.phaseSpace || isWigner ? [] : ["The model has no positive-P equations, so there are no kernels to check."],
    ...(notes && { notes }),
  };
}

/** One line for each check, as `lindc verify` prints them. */
export function printVerification({ checks, remarks, notes }: Verification): string {
  const width = (part: "route" | "subject"): number => Math.max(...checks.map((check) => check[part].length));
  const lines = checks.map(({ route, subject, deviation, passed }) =>
    [
      passed ? "ok  " : "FAIL",
      route.padEnd(width("route")),
      subject.padEnd(width("subject")),
      deviation?.toExponential(1) ?? "not finite",
    ].join("  "),
  );
  const all = [...checks, ...(notes?.checks ?? [])];
  const failed = all.filter(({ passed }) => !passed).length;
  const summary = failed === 0 ? `All ${all.length} checks passed.` : `${failed} of ${all.length} checks failed.`;
  return [...lines, ...(notes ? [printNotesReport(notes)] : []), ...remarks, summary].join("\n");
}
