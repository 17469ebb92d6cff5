class Product {
  constructor({ name, price }) {
    this.id = undefined;
    this.name = name;
    this.price = price;
  }
}

class Lamp extends Product {
  constructor(draft) {
    super(draft);
    this.watts = draft.watts;
  }
}

class Chair extends Product {
  constructor(draft) {
    super(draft);
    this.material = draft.material;
  }
}

class Rug extends Product {
  constructor(draft) {
    super(draft);
    this.width = draft.width;
    this.height = draft.height;
  }
}

const CLASSES = { Lamp, Chair, Rug };
const newProduct = (draft) => new CLASSES[draft.kind](draft);

module.exports = { Chair, Lamp, Product, Rug, newProduct };
