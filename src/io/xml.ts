import type * as Xml from 'fast-xml-parser';
import { InputError } from './input-error.js';
import { inMebibytes } from './limits.js';
import { loadPackage } from './load-package.js';

const XML_LIMITS = { length: 16 * 2 ** 20, nesting: 64 } as const;

const CURE = 'Correct the file, or export it again.';

/** Elements as nested records of text. Attributes are dropped, or else named `@_name`. Entities are never expanded. */
export function parseXml(text: string, file: string, keepsAttributes = false): unknown {
  const refuse = (problem: string, place?: string): never => {
    throw new InputError({ file, place, problem, cure: CURE });
  };
  if (text.length > XML_LIMITS.length) refuse(`the XML is larger than ${inMebibytes(XML_LIMITS.length)}`);
  if (/<!(DOCTYPE|ENTITY)/i.test(text)) refuse('the XML has a DOCTYPE, which no input needs');
  const { XMLParser, XMLValidator } = loadPackage<typeof Xml>('fast-xml-parser');
  const body = text.trimStart();
  const verdict = XMLValidator.validate(body);
  if (verdict !== true) {
    const blankRows = text.slice(0, text.length - body.length).split('\n').length - 1;
    refuse(`not valid XML (${verdict.err.msg.slice(0, 120)})`, `row ${verdict.err.line + blankRows}`);
  }
  try {
    const options = {
      ignoreAttributes: !keepsAttributes,
      parseTagValue: false,
      processEntities: false,
      maxNestedTags: XML_LIMITS.nesting,
    };
    return new XMLParser(options).parse(body);
  } catch (cause) {
    return refuse(`the XML cannot be read (${(cause as Error).message.slice(0, 120)})`);
  }
}
