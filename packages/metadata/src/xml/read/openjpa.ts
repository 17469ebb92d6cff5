import type { Reader } from '../vocabulary/codecs';
import type { XmlElement } from '../document/xml-element';

/** OpenJPA's elements that only hold a list. */
const LISTS =
  /^openjpa:(?:attributes|fetch-groups|mapping-overrides|(?:(?:version|element|key|element-join|key-join|x-join)-)?columns)$/;

/**
 * OpenJPA keeps its settings for a class or field in a child of the same name: `<basic><openjpa:basic …/></basic>`.
 * This moves them up to where Perdure's own extensions stand, and unwraps its lists.
 */
export function liftOpenJpa(element: XmlElement, reader: Reader): void {
  element.children = element.children.flatMap((child) => {
    liftOpenJpa(child, reader);
    if (child.tag !== `openjpa:${element.name}` && !LISTS.test(child.tag)) return child;
    for (const [name, attribute] of child.attributes) {
      if ((element.attributes.get(name) ?? attribute).value !== attribute.value)
        reader.problem(attribute.place, `<${element.tag}> and <${child.tag}> disagree on "${name}".`);
      element.attributes.set(name, attribute);
    }
    element.text += child.text;
    return child.children;
  });
}
