interface Metric {
  type: "counter" | "gauge";
  help: string;
  read(): number | Promise<number>;
}

/** Numbers for `/metrics`, in Prometheus's text format. */
export class Metrics {
  readonly #metrics = new Map<string, Metric>();

  /** Returns the function that counts. */
  counter(name: string, help: string): (by?: number) => void {
    let count = 0;
    this.#metrics.set(`locator_${name}`, { type: "counter", help, read: () => count });
    return (by = 1) => void (count += by);
  }

  gauge(name: string, help: string, read: Metric["read"]): void {
    this.#metrics.set(`locator_${name}`, { type: "gauge", help, read });
  }

  async render(): Promise<string> {
    let text = "";
    for (const [name, { type, help, read }] of this.#metrics) {
      const value = await Promise.resolve()
        .then(read)
        .catch(() => NaN);
      text += `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${name} ${value}\n`;
    }
    return text;
  }
}
