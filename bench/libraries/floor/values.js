// Timestamps and prices as text.
const TWO_DIGITS = Array.from({ length: 100 }, (_, value) => String(value).padStart(2, '0'));

const digit = (text, at) => text.charCodeAt(at) - 48;
const pair = (text, at) => digit(text, at) * 10 + digit(text, at + 1);

/** Reads 'YYYY-MM-DD HH:MM:SS[.fff]' in UTC, which ends at `end`. */
function parseTimestamp(text, end) {
  let millis = 0;
  for (let at = 20, weight = 100; at < end; at++, weight /= 10) millis += digit(text, at) * weight;
  // Counting years from March puts the leap day last.
  const month = pair(text, 5);
  const years = pair(text, 0) * 100 + pair(text, 2) - (month > 2 ? 0 : 1);
  const dayOfYear = (((153 * ((month + 9) % 12) + 2) / 5) | 0) + pair(text, 8) - 1;
  const days = years * 365 + (years >> 2) - ((years / 100) | 0) + ((years / 400) | 0) + dayOfYear - 719_468;
  return new Date((days * 86_400 + pair(text, 11) * 3600 + pair(text, 14) * 60 + pair(text, 17)) * 1000 + millis);
}

function formatTimestamp(date) {
  const millis = date.getUTCMilliseconds();
  const text =
    `${date.getUTCFullYear()}-${TWO_DIGITS[date.getUTCMonth() + 1]}-${TWO_DIGITS[date.getUTCDate()]} ` +
    `${TWO_DIGITS[date.getUTCHours()]}:${TWO_DIGITS[date.getUTCMinutes()]}:${TWO_DIGITS[date.getUTCSeconds()]}`;
  return millis === 0 ? text : `${text}.${TWO_DIGITS[(millis / 10) | 0]}${millis % 10}`;
}

/** `toFixed(2)` for a price, in a fraction of its time. */
function formatPrice(price) {
  const cents = Math.round(price * 100);
  return `${(cents / 100) | 0}.${TWO_DIGITS[cents % 100]}`;
}

module.exports = { formatPrice, formatTimestamp, parseTimestamp };
