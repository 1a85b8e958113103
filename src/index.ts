/** lindc as a library. Each command is one of these functions; docs/library.md lists them. */
export type { BackendOptions } from "./api/backends.ts";
export { check, type ModelSummary } from "./api/check.ts";
export { type Compiled, type CompileOptions, compile } from "./api/compile.ts";
export {
  type DeriveOptions,
  derive,
  deriveEquations,
  type NumericDocument,
  type SymbolicDocument,
} from "./api/derive.ts";
export { runDisorderShard } from "./api/disorder-shard.ts";
export { type DoctorOptions, type DoctorReport, doctor } from "./api/doctor.ts";
export { dump, type Stage } from "./api/dump.ts";
export { compareWithExact, type ExactComparison, type ExactOptions, exact } from "./api/exact.ts";
export { readModel, readText } from "./api/files.ts";
export { init } from "./api/init.ts";
export { merge } from "./api/merge.ts";
export { type ReportOptions, report } from "./api/report.ts";
export { prepareGauge, run, runShard } from "./api/run.ts";
export { type StudyOptions, study } from "./api/study.ts";
export { type Submission, type SubmitOptions, submit } from "./api/submit.ts";
export { type SweepOptions, sweep } from "./api/sweep.ts";
export { train } from "./api/train.ts";
export { type Verification, verify } from "./api/verify.ts";
export type { Method, ModelSource, TrainSettings } from "./core/description.ts";
export { LindcError, UsageError } from "./core/errors.ts";
export type { PhaseSpaceMap, Surface } from "./core/phase-space.ts";
export { VERSION } from "./core/provenance.ts";
export type { Result, RunRecord, Series, Trust } from "./core/result.ts";
export type { LocatedDiagnostic } from "./diagnostics/diagnostic.ts";
export { DiagnosticError } from "./diagnostics/error.ts";
export {
  type Axis,
  type Document,
  isReliable,
  type Spectrum,
  type SteadyState,
  type Study,
  type Sweep,
} from "./output/documents.ts";
export { readResult } from "./output/read.ts";
export { saveResult } from "./output/save.ts";
export type { RunOptions, TrainOptions } from "./runtime/1-plan/options.ts";
export type { Samples } from "./runtime/4-sampling/samples.ts";
export { Interrupted, type Monitor, type Progress } from "./runtime/monitor.ts";
export { type DisorderShard, readAnyShard } from "./runtime/storage/disorder-shard.ts";
export { type GaugeFile, readGauge, saveGauge } from "./runtime/storage/gauge.ts";
export { readShard, type Shard, saveShard } from "./runtime/storage/shard.ts";
