const WIDE =
  /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}\uff01-\uff60]/gu;
const UNSEEN = /[\p{Mn}\p{Cf}]/gu;

/** How many cells of a monospaced font a text takes. */
export function displayWidth(text: string): number {
  return [...text.replace(UNSEEN, '').replace(WIDE, '  ')].length;
}
