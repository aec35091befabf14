import { mount, Shell } from "../common/shell.tsx";

mount(<Shell title="WiFi Locator">{null}</Shell>);
