from wearable2mqtt.cli.app import main

main()
