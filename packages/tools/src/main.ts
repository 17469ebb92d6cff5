import { runCommand } from './cli/run-command';

// `perdure query … | head` closes the pipe, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

// The user's modules may have left timers or sockets open, so the process is ended, once its output is out.
void runCommand(process.argv.slice(2)).then((code) => {
  process.stdout.write('', () => process.stderr.write('', () => process.exit(code)));
});
