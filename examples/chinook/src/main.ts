import { copy } from './copy';
import { tour } from './tour';

const USAGE = `Usage: npm run chinook -- tour <url>
       npm run chinook -- copy <source url> <target url>
A URL is sqlite:path or postgres://user:password@host/database.`;

async function main([command, ...urls]: string[]): Promise<void> {
  if (command === 'tour' && urls.length === 1) return tour(urls[0]);
  if (command === 'copy' && urls.length === 2) return copy(urls[0], urls[1]);
  throw new Error(USAGE);
}

main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
});
