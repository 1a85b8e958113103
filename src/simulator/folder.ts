/** What a run in a simulator's folder is given: the model, the folder's kernels, and any edits. */
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { BackendOptions } from "../api/backends.ts";
import { readModel } from "../api/files.ts";
import { type FolderRecord, MODEL_FILE, type ModuleName } from "../codegen/typescript/layout.ts";
import type { Method, ModelSource } from "../core/description.ts";
import { LindcError, messageOf } from "../core/errors.ts";
import { loadModel } from "../model/load.ts";
import type { Model } from "../model/model.ts";
import type { EmittedKernels } from "../runtime/backends/tfjs/frame.ts";
import { fingerprint } from "../runtime/storage/fingerprint.ts";
import { requirePhaseSpace } from "../symbolic/require.ts";
import { deriveWigner } from "../symbolic/wigner/derive.ts";
import type { EditOptions, Requested } from "./edits.ts";
import { type EditedFile, refreshSources, type Sources } from "./sources.ts";
import type { EquationsModule } from "./trace/equations.ts";

export interface Prepared {
  readonly source: ModelSource;
  /** These take the place of the caller's. */
  readonly options: EditOptions & Pick<BackendOptions, "kernels">;
}

/** Changes when equations.ts would state other drift or noise, and not with values, observables or settings. */
export const dynamicsHash = (model: Model, method: Method): string =>
  fingerprint([
    method === "wigner" ? deriveWigner(model) : requirePhaseSpace(model),
    model.lattices.map(({ name }) => name),
  ]);

export class Folder {
  private constructor(
    private readonly directory: string,
    private readonly sources: Sources,
  ) {}

  /** Looks at the files as they are now. `running` is the module that has been loaded already. */
  static async open(directory: string, running: ModuleName): Promise<Folder> {
    const sources = await refreshSources(directory);
    if (sources.rebuilt.includes(running)) {
      throw new LindcError(
        `${running}.js was older than ${running}.ts, and has now been built from it. Run this again.`,
      );
    }
    return new Folder(directory, sources);
  }

  private get record(): FolderRecord {
    return this.sources.record;
  }

  source(overrides: ModelSource["overrides"] = {}): ModelSource {
    return {
      ...readModel(join(this.directory, MODEL_FILE), { ...this.record.overrides, ...overrides }),
      name: this.record.name,
    };
  }

  async prepare(overrides: ModelSource["overrides"], requested: Requested): Promise<Prepared> {
    const source = this.source(overrides);
    const { equations, kernels } = this.sources.edited;
    this.checkModel(requested);
    const { method = this.record.askedMethod } = requested;
    const options = { method, kernels: (program: string) => this.kernelsOf(program) };
    const edited = equations ?? kernels;
    if (!edited) return { source, options };
    if ((method ?? this.record.method) === "wigner" || this.record.method === "wigner") {
      throw new LindcError(
        `${edited.name} was edited, but truncated Wigner needs the operators to know its error. Undo the edit, and make the change in ${MODEL_FILE}.`,
      );
    }
    const edits = {
      kernels,
      equations: equations && { ...equations, module: await this.load<EquationsModule>("equations", equations) },
    };
    const followed = await (await import("./edits.ts")).followEdits(source, edits, this.record, requested);
    return { source: { ...source, edited: followed.edited }, options: { ...options, ...followed.options } };
  }

  /** A changed model runs as it stands, unless the edited equations would hide the change. */
  private checkModel({ onNotice }: Requested): void {
    const source = this.source();
    if (!source.data && fingerprint(source.text) === this.record.hashes[MODEL_FILE]) return;
    if (dynamicsHash(loadModel(source), this.record.method) === this.record.dynamics) return;
    const { equations } = this.sources.edited;
    const problem = `${MODEL_FILE} has other dynamics than it was compiled with`;
    if (equations) {
      throw new LindcError(
        `${problem}, and ${equations.name} was edited too. Only one can run: undo the other change.`,
      );
    }
    onNotice?.(`${problem}. It runs as it stands, but equations.ts is out of date: compile it into another folder.`);
  }

  /** The hash in the address makes a process that lives on load an edit anew. */
  private async load<Exports>(module: ModuleName, edited?: EditedFile): Promise<Exports> {
    const address = pathToFileURL(join(this.directory, `${module}.js`));
    if (edited) address.search = fingerprint(edited.text);
    try {
      return await import(address.href);
    } catch (error) {
      throw new LindcError(`${edited?.name ?? `${module}.js`} does not load: ${messageOf(error)}`, { cause: error });
    }
  }

  private async kernelsOf(program: string): Promise<EmittedKernels[string] | undefined> {
    const edited = this.sources.edited.kernels;
    const { kernels } = await this.load<{ kernels?: EmittedKernels }>("kernels", edited);
    if (kernels?.[program] || !edited) return kernels?.[program];
    throw new LindcError(
      `${edited.name} was edited, but this run needs other kernels than it holds: those for no gauge and for the ` +
        "model's default network. An edit to equations.ts reaches every run.",
    );
  }
}
