import { describeDoctor, doctor } from "../../api/doctor.ts";
import { type PrintFlags, present, STATUS } from "../terminal.ts";

export async function doctorCommand(
  _: undefined,
  flags: PrintFlags & { check?: boolean; threads?: number },
): Promise<void> {
  const report = await doctor({ check: flags.check, threads: flags.threads });
  present(flags, report, () => describeDoctor(report));
  if (!report.ok) process.exitCode = STATUS.failed;
}
