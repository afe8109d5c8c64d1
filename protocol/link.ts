// Finds a daemon, and opens a way to it: its socket if it has one, and otherwise its pipes.
import { closeSync, constants, fstatSync, lstatSync, openSync, statSync } from "node:fs";
import { connect, Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { defaultSocket, fitsSocketAddress, O_PATH, type PipePaths } from "./pipes.js";

export const RETRY_MS = 20;

export interface Address extends PipePaths {
  /** If this is given, the pipes are not tried. */
  socket?: string | undefined;
}

/** On the daemon's socket, the two streams are the same. */
export interface Link {
  commands: Socket;
  answers: Socket;
}

/** A second reader of the out pipe would take a share of the first one's answers. */
class PipeInUse extends Error {}

/** Tries until `deadline`, a time as from `Date.now`. */
export async function openLink(address: Address, deadline: number): Promise<Link> {
  for (;;) {
    try {
      return await (address.socket === undefined ? socketOrPipes(address) : socketLink(address.socket));
    } catch (cause) {
      if (Date.now() < deadline) await sleep(RETRY_MS);
      else if (cause instanceof PipeInUse) throw cause;
      else throw new Error(`No daemon is serving ${address.socket ?? address.inPipe}`, { cause });
    }
  }
}

async function socketOrPipes({ inPipe, outPipe }: PipePaths): Promise<Link> {
  const trySocket = (): Promise<Link | undefined> => socketBeside(inPipe).catch(() => undefined);
  const direct = await trySocket();
  if (direct) return direct;

  const commands = await openPipe(inPipe, constants.O_WRONLY);
  try {
    // A daemon that has started just now made its socket before it opened the pipe.
    const late = await trySocket();
    if (late) {
      commands.destroy();
      return late;
    }
    if (hasReader(outPipe)) {
      throw new PipeInUse(`Another client is reading ${outPipe}, and would get a share of the answers`);
    }
    return { commands, answers: await openPipe(outPipe, constants.O_RDONLY) };
  } catch (error) {
    commands.destroy();
    throw error;
  }
}

async function socketBeside(inPipe: string): Promise<Link> {
  const path = defaultSocket(inPipe);
  if (process.platform !== "win32") {
    // In /tmp, any user could have taken the name.
    const stats = lstatSync(path);
    const isTrusted = stats.uid === process.getuid?.() || stats.uid === statSync(inPipe).uid;
    if (!stats.isSocket() || !isTrusted) throw new Error(`${path} is not the socket of ${inPipe}`);
  }
  return socketLink(path);
}

async function socketLink(path: string): Promise<Link> {
  const socket = await connectSocket(path);
  return { commands: socket, answers: socket };
}

/** On Linux the path may be of any length, as a descriptor gives it a short name. */
export async function connectSocket(path: string): Promise<Socket> {
  if (fitsSocketAddress(path)) return connectTo(path);
  if (process.platform !== "linux") throw new Error(`${path} is too long for a socket`);
  const descriptor = openSync(path, O_PATH);
  return connectTo(`/proc/self/fd/${descriptor}`).finally(() => closeSync(descriptor));
}

function connectTo(path: string): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = connect({ path }, () => resolve(socket)).once("error", reject);
  });
}

async function openPipe(path: string, direction: number): Promise<Socket> {
  if (process.platform === "win32") return connectTo(path);
  const fd = openSync(path, direction | constants.O_NONBLOCK);
  if (!fstatSync(fd).isFIFO()) {
    closeSync(fd);
    throw new Error(`${path} is not a FIFO`);
  }
  return new Socket({ fd, readable: direction === constants.O_RDONLY, writable: direction === constants.O_WRONLY });
}

function hasReader(fifo: string): boolean {
  try {
    if (process.platform === "win32" || !statSync(fifo).isFIFO()) return false;
    closeSync(openSync(fifo, constants.O_WRONLY | constants.O_NONBLOCK));
    return true;
  } catch {
    return false;
  }
}
