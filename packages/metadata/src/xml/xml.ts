export { readXmlFile } from './document/parse';
export { convertPersistenceXml } from './persistence/convert-persistence-xml';
export { applyMappings } from './read/apply-mappings';
export { readMappingDocument } from './read/read-document';
export { splitMappingDocument } from './read/split-document';
export { writeMappings } from './write/write-orm';
export { writeTypeScript } from './write/write-typescript';
