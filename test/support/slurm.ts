/** A Slurm cluster of one node, with its own key, state and ports, that listens on loopback only. */
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { hostname, userInfo } from "node:os";
import { join } from "node:path";
import { until } from "./command.ts";

export const DAEMONS = ["/usr/sbin/munged", "/usr/sbin/slurmctld", "/usr/sbin/slurmd"];

/** Slurm binds to the address of the machine's name, or else to all addresses. */
export const nameIsLoopback = async () =>
  (await lookup(hostname(), 4).catch(() => ({ address: "" }))).address.startsWith("127.");

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

async function configuration(folder) {
  const [node, user] = [hostname().split(".")[0], userInfo().username];
  return `ClusterName=test
SlurmctldHost=${node}(${hostname()})
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmctldPort=${await freePort()}
SlurmdPort=${await freePort()}
SlurmUser=${user}
SlurmdUser=${user}
AuthInfo=socket=${folder}/munge.socket
StateSaveLocation=${folder}/state
SlurmdSpoolDir=${folder}/spool
SlurmctldPidFile=${folder}/slurmctld.pid
SlurmdPidFile=${folder}/slurmd.pid
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
MaxArraySize=100
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=${node} NodeAddr=${hostname()} CPUs=1
PartitionName=main Nodes=${node} Default=YES State=UP
`;
}

/** Gives the environment for Slurm's commands. `onEnd` is handed what must be done to stop the daemons. */
export async function startSlurm(folder, onEnd) {
  for (const name of ["state", "spool"]) mkdirSync(join(folder, name), { recursive: true });
  const env = { SLURM_CONF: join(folder, "slurm.conf") };
  writeFileSync(env.SLURM_CONF, await configuration(folder));
  writeFileSync(join(folder, "munge.key"), randomBytes(64), { mode: 0o600 });
  const start = (program, ...words) => {
    const daemon = spawn(program, words, { env: { ...process.env, ...env }, stdio: "ignore" });
    const exit = once(daemon, "exit");
    onEnd(async () => void (daemon.kill() && (await exit)));
  };
  const files = { socket: "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed" };
  // --force lets the socket lie in a private temporary folder.
  start(
    DAEMONS[0],
    "--foreground",
    "--force",
    ...Object.entries(files).map(([option, ending]) => `--${option}=${folder}/munge.${ending}`),
  );
  await until(() => existsSync(join(folder, "munge.socket")), 30);
  start(DAEMONS[1], "-D");
  start(DAEMONS[2], "-D");
  return env;
}
