import { isIP } from "node:net";
import { hostname } from "node:os";
import { UserError } from "../../base/errors.js";

export interface Address {
  host: string;
  port: number;
}

/** PORT or HOST:PORT, with an IPv6 host in brackets. */
export function parseAddress(text: string): Address {
  const [, bracketed, plain, port] = /^(?:(?:\[([\da-f:.]+)\]|([\w.-]+)):)?(\d{1,5})$/i.exec(text) ?? [];
  if (!(Number(port) <= 65535)) {
    throw new UserError(`--viewer must be PORT or HOST:PORT, with a port from 0 to 65535, not '${text}'`);
  }
  return { host: bracketed ?? plain ?? "127.0.0.1", port: Number(port) };
}

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIP(host) === 4 && host.startsWith("127."));
}

export function urlOf({ host, port }: Address): string {
  return `http://${isIP(host) === 6 ? `[${host}]` : host}:${port}/`;
}

/**
 * A web site can point a name of its own at this machine and so read the page, but it cannot make the browser send
 * one of our names or a bare address. The port is not compared, because tunnels and containers change it.
 */
export function isOwnHost(header: string | undefined, listening: string): boolean {
  const [, bracketed, plain] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(header?.toLowerCase() ?? "") ?? [];
  const host = bracketed ?? plain;
  if (host === undefined) return false;
  if (isLoopback(host) || host === listening.toLowerCase()) return true;
  const machine = hostname().toLowerCase();
  return !isLoopback(listening) && (isIP(host) !== 0 || host === machine || host === `${machine}.local`);
}
