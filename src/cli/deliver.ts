/** Hands a result to the user: on standard output, in files, and through the exit status. */
import { type Document, doubtsOf, isReliable } from "../output/documents.ts";
import { toJson } from "../output/json.ts";
import { checkResultPath, saveResult } from "../output/save.ts";
import type { OutputFlags } from "./flags.ts";
import { saveOrRescue } from "./rescue.ts";
import { notify, print, STATUS } from "./terminal.ts";
import { describeDocument } from "./text/document.ts";

/** Refuses files that could not be written, before any work is done. */
export async function prepareOutputs({ out = [], plot = [] }: OutputFlags): Promise<void> {
  for (const path of out) await checkResultPath(path);
  for (const path of plot) await (await import("../api/report.ts")).checkReportPath(path);
}

export async function deliver(document: Document, flags: OutputFlags): Promise<void> {
  const { out = [], plot = [] } = flags;
  const writes = [
    ...out.map((path) => () => saveResult(path, document)),
    ...plot.map((path) => async () => (await import("../api/report.ts")).report([document], { out: path })),
  ];
  try {
    await saveOrRescue(writes, (path) => saveResult(path, document));
  } finally {
    const { isTTY, columns } = process.stdout;
    print(flags.json ? toJson(document) : describeDocument(document, isTTY ? columns || 80 : null));
    if (flags.json || !isTTY) for (const doubt of doubtsOf(document)) notify(flags, `warning: ${doubt}`);
  }
  for (const path of [...out, ...plot]) notify(flags, `Wrote ${path}`);
  if (flags.strict && !isReliable(document)) process.exitCode = STATUS.unreliable;
}
