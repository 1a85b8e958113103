import type { BackendOptions } from "../../api/backends.ts";
import { readModel } from "../../api/files.ts";
import { train } from "../../api/train.ts";
import type { ModelSource } from "../../core/description.ts";
import { checkSettings } from "../../model/settings.ts";
import { short } from "../../output/numbers.ts";
import { checkWritable } from "../../runtime/storage/files.ts";
import { type GaugeFile, gaugeHash, saveGauge } from "../../runtime/storage/gauge.ts";
import type { TrainFlags } from "../flags.ts";
import { interruptibly } from "../progress.ts";
import { saveOrRescue } from "../rescue.ts";
import { present } from "../terminal.ts";

function describe(file: string, { check }: GaugeFile): string {
  if (check === null) return `Wrote ${file}. The training was too short for the gauge to be checked.`;
  const { until, reliableUntil, trajectories } = check;
  const reach =
    reliableUntil === null
      ? "at no time"
      : reliableUntil < until
        ? `only to t = ${short(reliableUntil)} of ${short(until)}`
        : `to the end, t = ${short(until)}`;
  return `Wrote ${file}. On ${trajectories} fresh trajectories this gauge was reliable ${reach}.`;
}

export async function trainModel(source: ModelSource, flags: TrainFlags, folder: BackendOptions = {}): Promise<void> {
  const { out: file, every } = flags;
  checkSettings("train", flags);
  for (const path of [file, flags.checkpoint]) if (path !== undefined) checkWritable(path);
  const gauge = await interruptibly(flags, (monitor) =>
    train(source, { ...flags, ...monitor, ...folder, target: { every } }),
  );
  const save = (path: string): void => saveGauge(path, gauge);
  await saveOrRescue([() => save(file)], save);
  const { network, check, loss } = gauge;
  present(flags, { file, gaugeHash: gaugeHash(gauge), network, check, loss }, () => describe(file, gauge));
}

export const trainCommand = (path: string, flags: TrainFlags): Promise<void> =>
  trainModel(readModel(path, flags.set), flags);
