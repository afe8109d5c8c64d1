export interface PipePaths {
  /** Commands go in here. */
  inPipe: string;
  /** Events come out here. */
  outPipe: string;
}

const FOLDER = process.platform === "win32" ? "\\\\.\\pipe\\" : "/tmp/";

export const DEFAULT_PIPES: PipePaths = {
  inPipe: `${FOLDER}siril_command.in`,
  outPipe: `${FOLDER}siril_command.out`,
};
